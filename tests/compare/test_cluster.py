"""A real Dask scheduler and two workers, all on loopback."""

import json
import socket
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
from processes import WATTFOLIO, Gate, outcomes, started, wait_for

pytest.importorskip("distributed")
DASK = [sys.executable, "-m", "dask"]
LOOPBACK = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"


def test_a_cluster_that_loses_a_worker_gives_the_local_results(tmp_path, cli):
    gate, contact, elsewhere = Gate(tmp_path, free=4), tmp_path / "scheduler.json", tmp_path / "elsewhere"
    elsewhere.mkdir()
    command = "compare", "paper", "--methods", f"grid,de,{gate.method}", "--runs", 6, "--budget", 300
    with ExitStack() as stack:

        def start(name, *arguments, **options):
            return stack.enter_context(started(*arguments, log=tmp_path / f"{name}.log", **options))

        start("scheduler", *DASK, "scheduler", *LOOPBACK, "--port", 0, "--scheduler-file", contact)
        wait_for(lambda: contact.exists() and contact.read_text().rstrip().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        campaign = start(
            "campaign", *WATTFOLIO, *command, "--scheduler", address, "--no-report", "--out", "far"
        )
        wait_for(lambda: "no workers yet" in Path("campaign.log").read_text())
        source = Path("gated.py").read_text()
        Path("gated.py").unlink()  # the workers must get it over the wire
        options = address, *LOOPBACK, "--nthreads", 1, "--no-nanny", "--local-directory", elsewhere
        workers = [start(f"worker-{n}", *DASK, "worker", *options, cwd=elsewhere) for n in (1, 2)]
        victim = gate.waiting()[0]
        assert victim.pid in [worker.pid for worker in workers]
        victim.kill()
        gate.open()
        assert campaign.wait(120) == 0, Path("campaign.log").read_text()
    Path("gated.py").write_text(source)
    assert cli(*command, "--workers", 1, "--no-report", "--out", "near").code == 0
    assert len(outcomes("far")) == 26 and outcomes("far").equals(outcomes("near"))


def test_an_unreachable_scheduler_is_a_clear_error(cli):
    with socket.socket() as reserved:  # bound but not listening, so nothing else can answer there
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        outcome = cli("compare", "paper", "--scheduler", address, "--out", "out")
    assert outcome.code == 2 and f"no Dask scheduler answers at {address}" in outcome.err
    assert not Path("out").exists()
