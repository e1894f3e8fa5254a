"""Real processes, for the tests that stop them."""

import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pandas as pd
import psutil

WATTFOLIO = [sys.executable, "-c", "from wattfolio.cli import main; main()"]
# Its runs wait at a gate once `free` of them have begun, so a test can act midway without racing them.
GATED_SEARCH = """
import os, time
from pathlib import Path

def gated(problem):
    folder = Path({folder!r})
    while len(list(folder.glob("run-*"))) >= {free} and not (folder / "open").exists():
        (folder / f"waiting-{{os.getpid()}}").touch()
        time.sleep(0.02)
    (folder / f"run-{{time.time_ns()}}").touch()
    problem.evaluate(problem.rng.random((50, problem.dimension)))
"""


class Gate:
    def __init__(self, folder, free):
        self.folder = folder / "gate"
        self.folder.mkdir()
        (folder / "gated.py").write_text(GATED_SEARCH.format(folder=str(self.folder), free=free))
        self.method = f"{folder / 'gated.py'}:gated"

    def waiting(self):
        """The processes that are held at the gate, once there is one."""
        files = wait_for(lambda: list(self.folder.glob("waiting-*")))
        return [psutil.Process(int(file.name.split("-")[1])) for file in files]

    def open(self):
        (self.folder / "open").touch()

    @property
    def runs(self):
        return len(list(self.folder.glob("run-*")))


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)
    return value


@contextmanager
def started(*command, log, **options):
    with Path(log).open("w") as file:
        process = subprocess.Popen(
            list(map(str, command)), stdout=file, stderr=file, start_new_session=True, **options
        )
    try:
        yield process
    finally:
        if process.poll() is None:
            for each in [*psutil.Process(process.pid).children(recursive=True), process]:
                with suppress(psutil.NoSuchProcess):
                    each.kill()
            process.wait()


def outcomes(folder):
    """runs.csv without what depends on timing."""
    return pd.read_csv(Path(folder) / "runs.csv", dtype=str).drop(columns=["seconds", "batch"])
