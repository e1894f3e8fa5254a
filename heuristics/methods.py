"""Methods by name, with their settings: "pso", "pso:particles=50:c1=1.5" or "my_file.py:my_search"."""

import ast
import re
from collections.abc import Callable
from typing import Any

from ..scenario import InputError
from ..support.errors import suggest
from .harness.algorithm import Algorithm
from .harness.batch import SearchBatch
from .harness.plugins import Plugin
from .searches.cma_es import CMAES
from .searches.de import DE
from .searches.epso import EPSO
from .searches.ga import GA
from .searches.mpso_tvac import MPSOTVAC
from .searches.npso_lrs import NPSOLRS
from .searches.pso import PSO
from .searches.qpso import QPSO
from .searches.random_search import RandomSearch
from .searches.sa import SA

SEARCHES: dict[str, type[Algorithm]] = {
    "pso": PSO,
    "epso": EPSO,
    "qpso": QPSO,
    "npso-lrs": NPSOLRS,
    "mpso-tvac": MPSOTVAC,
    "ga": GA,
    "sa": SA,
    "de": DE,
    "cma-es": CMAES,
    "random-search": RandomSearch,
}
CONSTRUCTIVE = ("rule", "grid")
NAMES = ("exact", *CONSTRUCTIVE, *SEARCHES)
_PLUGIN = re.compile(r"(?P<path>.+\.py)(?::(?P<rest>.*))?", re.IGNORECASE)
# Numbers in one array of a batch. More would fall out of the processor's cache, fewer would idle in Python.
BATCH_NUMBERS = 60_000


class Method:
    """A method and its settings. `label` names it in results, and as text gives the same method again."""

    def __init__(self, method: "str | Callable[..., Any]", /, **settings: Any) -> None:
        self.plugin: Plugin | None = None
        self.algorithm: Algorithm | None = None
        parts: list[str] = []
        if callable(method):
            self.plugin = Plugin.from_function(method)
            self.name = f"own-{self.plugin.name}" if self.plugin.name in NAMES else self.plugin.name
        elif not isinstance(method, str):
            raise InputError(f"method: {method!r:.60} cannot be used. Give a name or a function.")
        elif found := _PLUGIN.fullmatch(method.strip()):
            function, *parts = (found["rest"] or "").split(":")
            if not function:
                raise InputError(f'method "{method}" names no function. Write {found["path"]}:my_search.')
            self.plugin, self.name = Plugin.from_file(found["path"], function), f"{found['path']}:{function}"
        else:
            name, *parts = method.split(":")
            self.name = name.strip().casefold()
            if self.name not in NAMES:
                own = f" For your own, write {name}.py:{parts[0]}." if parts and "=" not in parts[0] else ""
                raise InputError(f'unknown method "{name}". {suggest(self.name, NAMES)}{own}')
        try:
            self.settings = dict(map(_parse_setting, parts)) | settings
            self._check_settings()
        except InputError as error:
            raise InputError(f'method "{self.name}": {error}') from None
        self.label = ":".join([self.name, *(f"{key}={value}" for key, value in self.settings.items())])

    def __repr__(self) -> str:
        return f"Method({self.label!r})"

    def _check_settings(self) -> None:
        if self.plugin:
            self.plugin.check(self.settings)
        elif self.name in SEARCHES:
            self.algorithm = SEARCHES[self.name](**self.settings)
        elif self.settings:
            raise InputError("it has no settings. Remove them.")


MethodLike = Method | str | Callable[..., Any]


def as_method(method: MethodLike) -> Method:
    return method if isinstance(method, Method) else Method(method)


def is_search(method: Method) -> bool:
    return bool(method.plugin or method.algorithm)


def batch_size(method: Method, variables: int, budget: int) -> int:
    """How many searches advance together."""
    if method.algorithm is None:
        return 1
    return min(max(BATCH_NUMBERS // (method.algorithm.points_held(variables, budget) * variables), 1), 1000)


def run_batch(method: Method, batch: SearchBatch) -> None:
    if method.plugin:
        method.plugin.run(batch, method.settings)
    elif method.algorithm:
        method.algorithm.run(batch)


def _parse_setting(text: str) -> tuple[str, Any]:
    key, equals, value = (part.strip() for part in text.partition("="))
    if not (equals and key):
        raise InputError(f'"{text}" is no setting. Write name=value, as in pso:particles=50.')
    try:
        return key.replace("-", "_"), ast.literal_eval(value)
    except (ValueError, SyntaxError):
        return key.replace("-", "_"), value
