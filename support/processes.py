"""Worker processes that do not fight over cores, and do not outlive their parent."""

import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from numbers import Integral

from .errors import InputError

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_PR_SET_PDEATHSIG = 1


def worker_count(workers: int | None) -> int:
    """None means every core that this process may use."""
    if workers is None:
        import loky

        return int(loky.cpu_count())
    if not (isinstance(workers, Integral) and 1 <= workers <= 1024):
        raise InputError(f"workers: {workers!r:.60} cannot be used. Give 1 to 1024.")
    return int(workers)


def die_with_parent(parent: int) -> None:
    """Linux sees to it even inside C code. Elsewhere a thread watches, which needs Python's lock."""
    if sys.platform == "linux":
        import ctypes

        if ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL) == 0 and os.getppid() == parent:
            return

    def exit_when_orphaned() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=exit_when_orphaned, daemon=True).start()


def _follow_parent(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    die_with_parent(parent)


@contextmanager
def process_pool(workers: int) -> Iterator[Executor]:
    """Spawned, because HiGHS and Pyomo are not safe after a fork. Submit from the thread that opens it."""
    import loky

    pool = loky.ProcessPoolExecutor(
        workers, initializer=_follow_parent, initargs=(os.getpid(),), env=_ONE_THREAD
    )
    try:
        yield pool
    except BaseException:
        pool.shutdown(kill_workers=True)
        raise
    pool.shutdown()
