"""A user's own search, from a file or as a function, in a form that travels to other processes."""

import hashlib
import inspect
import random
import sys
import sysconfig
import traceback
from collections.abc import Callable
from contextlib import redirect_stdout, suppress
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from ...scenario import InputError
from ...support.errors import suggest
from ...support.text import read_text
from .algorithm import borrowed_global_random
from .batch import SearchBatch
from .problem import Problem, SearchOver

_OWN_FOLDER = str(Path(__file__).parents[1])


class SearchFailed(InputError):
    """A user's search raised an error. The message names its file and line."""


def _describe(error: BaseException, file: str | None) -> str:
    frames = [f for f in traceback.extract_tb(error.__traceback__) if not f.filename.startswith(_OWN_FOLDER)]
    own = [frame for frame in frames if frame.filename == file] or frames
    place = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    return f"{type(error).__name__}: {error}{place}"


@dataclass
class Plugin:
    """A function, or the source of the file that defines it."""

    name: str
    source: str
    path: str | None = None
    _function: Callable[..., Any] | None = field(default=None, repr=False)
    _pickled: bytes | None = field(default=None, repr=False)

    @classmethod
    def from_file(cls, path: str, name: str) -> "Plugin":
        return cls(name, read_text(path), str(Path(path).resolve()))

    @classmethod
    def from_function(cls, function: Callable[..., Any]) -> "Plugin":
        name = getattr(function, "__name__", None) or getattr(function, "func", type(function)).__name__
        try:
            source = inspect.getsource(_definition(function))
        except (OSError, TypeError):
            code = getattr(_definition(function), "__code__", None)
            source = code.co_code.hex() if code else name
        bound = [cell.cell_contents for cell in getattr(_definition(function), "__closure__", None) or ()]
        bound += getattr(function, "keywords", {}).values()
        constants = [value for value in bound if isinstance(value, int | float | str)]
        return cls(name, source + repr(constants), _function=function)

    @property
    def fingerprint(self) -> str:
        return hashlib.sha256(self.source.encode()).hexdigest()

    @property
    def function(self) -> Callable[..., Any]:
        if self._function is None:
            import cloudpickle

            self._function = cloudpickle.loads(self._pickled) if self._pickled else self._load()
        return self._function

    def is_same(self, other: "Plugin") -> bool:
        return self.path == other.path if self.path else self.function is other.function

    def __getstate__(self) -> dict[str, Any]:
        if self.path is None and self._pickled is None:
            self._pickled = _pickle_by_value(self.function, self.name)
        return vars(self) | {"_function": None}

    def _load(self) -> Callable[..., Any]:
        assert self.path
        module = ModuleType(f"wattfolio_plugin_{self.fingerprint[:12]}")
        module.__file__, sys.modules[module.__name__] = self.path, module
        if (folder := str(Path(self.path).parent)) not in sys.path:
            sys.path.append(folder)  # for the files beside it
        try:
            with redirect_stdout(sys.stderr):
                exec(compile(self.source, self.path, "exec"), vars(module))
        except (Exception, SystemExit) as error:
            problem = _describe(error, self.path)
            raise InputError(
                f"{Path(self.path).name} cannot be loaded: {problem}. Correct the file."
            ) from None
        functions = [name for name, value in vars(module).items() if callable(value)]
        if self.name not in functions:
            cure = suggest(self.name, functions) if functions else "Define it there."
            raise InputError(f'{Path(self.path).name}: there is no function "{self.name}". {cure}')
        return getattr(module, self.name)

    def check(self, settings: dict[str, Any]) -> None:
        function = self.function
        try:
            inspect.signature(function).bind(None, **settings)
        except TypeError as error:
            raise InputError(f"{error}. The function takes the problem, then any settings by name.") from None

    def run(self, batch: SearchBatch, settings: dict[str, Any]) -> None:
        """Global generators are seeded too, so that even a search that uses them can be repeated."""
        numpy_state, seed = np.random.get_state(), int(batch.generators[0].integers(2**32))
        try:
            with borrowed_global_random(), redirect_stdout(sys.stderr), suppress(SearchOver):
                random.seed(seed)
                np.random.seed(seed)
                self.function(Problem(batch), **settings)
        except (Exception, SystemExit) as error:
            raise SearchFailed(f"{self.name} failed with {_describe(error, self.path)}") from error
        finally:
            np.random.set_state(numpy_state)
        if not batch.used[0]:
            raise SearchFailed(f"{self.name} evaluated no point. It must call problem.evaluate.")


def _definition(function: Any) -> Any:
    """The user's code behind a swarm search or a partial."""
    return getattr(function, "defined_by", getattr(function, "func", function))


def _pickle_by_value(function: Callable[..., Any], name: str) -> bytes:
    """Pickle the code itself, unless it is installed: a worker may not have the user's files."""
    import cloudpickle

    module = inspect.getmodule(_definition(function))
    file = getattr(module, "__file__", None)
    local = file and not file.startswith((sysconfig.get_path("purelib"), sysconfig.get_path("stdlib")))
    try:
        if local:
            cloudpickle.register_pickle_by_value(module)
        return cloudpickle.dumps(function)
    except Exception as error:
        raise InputError(f"{name} cannot be sent to other processes ({error}). Use workers=1.") from None
    finally:
        if local:
            cloudpickle.unregister_pickle_by_value(module)
