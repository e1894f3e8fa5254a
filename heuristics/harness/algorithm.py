"""What every search is to the harness: checked settings, and a way to run a batch."""

import random
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any

from pydantic import Field

from ...support.checked import Checked
from .batch import SearchBatch

Share = Annotated[float, Field(ge=0, le=1)]
Weight = Annotated[float, Field(ge=0, le=100)]
Bounce = Annotated[float, Field(ge=-1, le=1)]
Count = Annotated[int, Field(ge=1, le=100_000)]
Population = Annotated[int, Field(ge=2, le=100_000)]
_global_random = threading.RLock()


def setting(default: Any, meaning: str, tried: str | None = None) -> Any:
    """`tried` is the range that `wattfolio tune` searches, written as for its --range."""
    return Field(default, description=meaning, json_schema_extra={"tried": tried})


class Algorithm(Checked):
    @classmethod
    def ranges(cls) -> dict[str, str]:
        extras: dict[str, Any] = {key: field.json_schema_extra for key, field in cls.model_fields.items()}
        return {key: extra["tried"] for key, extra in extras.items() if extra and extra["tried"]}

    def run(self, batch: SearchBatch) -> None:
        raise NotImplementedError

    def points_held(self, variables: int, budget: int) -> int:
        """Roughly how many points one search works on at a time. It sizes the batches."""
        raise NotImplementedError


@contextmanager
def borrowed_global_random() -> Iterator[None]:
    """DEAP's operators draw from the global `random`. Leave it as the caller had it."""
    with _global_random:
        state = random.getstate()
        try:
            yield
        finally:
            random.setstate(state)
