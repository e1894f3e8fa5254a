"""One deadline for all rounds of a solve, which Ctrl-C brings forward."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass


class OutOfTime(Exception):
    pass


@dataclass
class Clock:
    deadline: float = math.inf  # as time.time(), which worker processes share
    interrupted: bool = False

    @property
    def remaining(self) -> float:
        return 0.0 if self.interrupted else max(self.deadline - time.time(), 0.0)

    def checkpoint(self) -> None:
        if self.interrupted or time.time() >= self.deadline:
            raise OutOfTime

    @contextmanager
    def catching_ctrl_c(self) -> Iterator[None]:
        """The first Ctrl-C stops the clock; a second one raises as usual."""
        in_main_thread = threading.current_thread() is threading.main_thread()
        if not in_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield
            return

        def stop(*_: object) -> None:
            self.interrupted = True
            signal.signal(signal.SIGINT, signal.default_int_handler)

        signal.signal(signal.SIGINT, stop)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)
