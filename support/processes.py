"""Worker processes that do not fight over cores, and do not outlive their parent."""

import os
import signal
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from .errors import InputError

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def worker_count(workers: int | None) -> int:
    """None means every core that this process may use."""
    if workers is None:
        import loky

        return int(loky.cpu_count())
    if not 1 <= workers <= 1024:
        raise InputError(f"workers: {workers} cannot be used. Give 1 to 1024.")
    return workers


def _follow_parent(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means

    def exit_when_orphaned() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=exit_when_orphaned, daemon=True).start()


@contextmanager
def process_pool(workers: int) -> Iterator[Executor]:
    """Spawned processes, because HiGHS and Pyomo are not safe after a fork."""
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
