"""The cache of compiled code, on a small kernel in processes of its own."""

import os
import subprocess
import sys

import pytest

KERNEL = '''
from wattfolio.heuristics.compiling import Kernel
from callee import grown

@Kernel
def kernel(number: float) -> float:
    """The example: it calls a function in another file."""
    return grown(number)

print(kernel.run(1.0))
'''


@pytest.fixture
def start(tmp_path):
    (tmp_path / "kernel.py").write_text(KERNEL)
    (tmp_path / "callee.py").write_text("def grown(number): return number + 1")

    def start(**changes):
        environment = (
            os.environ
            | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}
            | changes
        )
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        return subprocess.Popen([sys.executable, tmp_path / "kernel.py"], env=environment, **pipes)

    return start


def test_workers_compile_once_and_again_after_an_edit_or_damage(start, tmp_path):
    together = sorted(worker.communicate() for worker in [start(), start(), start()])
    assert [(out, "Compiling the example" in err) for out, err in together] == [
        ("2.0\n", said) for said in (0, 0, 1)
    ]
    assert not (tmp_path / "__pycache__").exists()  # nothing is written beside the installed code
    for file in (tmp_path / "cache").rglob("*.nbc"):
        file.write_bytes(file.read_bytes()[:99])
    assert start().communicate()[0] == "2.0\n"
    (tmp_path / "callee.py").write_text("def grown(number): return number + 20")
    assert start().communicate()[0] == "21.0\n"


def test_another_folder_serves_where_the_usual_ones_cannot_be_written(start, tmp_path):
    blocked = str(tmp_path / "kernel.py" / "below a file")
    places = dict.fromkeys(("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"), blocked) | {"TMPDIR": str(tmp_path)}
    assert start(**places).communicate()[0] == "2.0\n" and list(tmp_path.glob("wattfolio-*/*/*/*.nbc"))
