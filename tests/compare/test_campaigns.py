"""Stored comparisons: repeatable, resumable, and never mixed."""

import errno
import json
import os
import signal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from processes import WATTFOLIO, Gate, is_gone, outcomes, started, wait_for

from wattfolio.compare import compare, load_results, solve
from wattfolio.compare.campaign import jobs
from wattfolio.data import generate_scenario, load_case
from wattfolio.models import BoundError
from wattfolio.scenario import InputError, save_scenario, score

SMALL = {"budget": 200, "workers": 1, "report": False}
posix = pytest.mark.skipif(os.name != "posix", reason="sends signals")


def small(out, methods="pso", scenario="paper", **options):
    return compare(scenario, methods, out=out, **SMALL | {"runs": 5} | options)


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def has_a_proof(folder):
    try:
        return len(load_results(folder).runs) > 0
    except InputError:
        return False


def test_the_tables_agree_with_each_other(tmp_path):
    results = small(tmp_path, "rule,pso")
    runs = pd.read_csv(tmp_path / "runs.csv")
    assert " ".join(runs.columns[:11]) == (
        "scenario method start run seed objective bound gap evaluations iterations seconds"
    )
    assert runs.gap.to_numpy() == pytest.approx((1999.98 - runs.objective) / 1999.98, abs=1e-6)
    summary = pd.read_csv(tmp_path / "summary.csv").set_index(["method", "start"])
    assert summary.mean_gap.to_dict() == pytest.approx(runs.groupby(["method", "start"]).gap.mean().to_dict())
    assert score(results.schedule("pso")).objective == runs[runs.method == "pso"].objective.max()
    assert results.traces("pso", "rule")[200].tolist() == results.runs.objective.tolist()[-5:]


@pytest.mark.parametrize("features", [[], ["storage", "commitment"]], ids=["untied", "tied"])
def test_solve_repeats_every_row(cli, features):
    save_scenario(generate_scenario(1, periods=3, features=features), "case.toml")
    small("out", "grid,sa,pso:particles=7,pso", "case.toml", runs=3, timed_runs=1, starts="random,grid")
    for row in outcomes("out").itertuples():
        options = "--method", row.method, "--start", row.start, "--seed", row.seed, "--budget", row.budget
        assert json.loads(cli("solve", "case.toml", *options, "--json").out)["objective"] == float(
            row.objective
        )


def test_workers_and_extending_change_no_run(tmp_path):
    small(tmp_path / "at-once", "pso,ga", runs=7, workers=2)
    small(tmp_path / "grown", "pso", runs=2, starts="random")
    first = {path: data for path, data in contents(tmp_path / "grown").items() if path.suffix == ".npz"}
    small(tmp_path / "grown", "pso,ga", runs=7)
    assert outcomes(tmp_path / "grown").equals(outcomes(tmp_path / "at-once"))
    assert first.items() <= contents(tmp_path / "grown").items()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"budget": 300}, "budget 200, not 300"),
        ({"seed": 1}, "seed 0, not 1"),
        ({"scenario": "mibel-day"}, "other scenarios"),
        ({"scenario": load_case("paper").replace(period_minutes=30)}, '"paper" differs'),
    ],
)
def test_another_experiments_folder_is_refused_untouched(tmp_path, change, message):
    small(tmp_path)
    before = contents(tmp_path)
    with pytest.raises(InputError, match=message):
        small(tmp_path, **change)
    assert contents(tmp_path) == before


def test_an_edited_plug_in_and_a_strangers_files_are_refused(tmp_path):
    file = tmp_path / "mine.py"
    file.write_text("def go(problem): problem.evaluate(problem.lower)")
    small(tmp_path / "out", f"{file}:go")
    file.write_text("def go(problem): problem.evaluate(problem.upper)")
    with pytest.raises(InputError, match="another version"):
        small(tmp_path / "out", f"{file}:go")
    (tmp_path / "runs.csv").write_text("mine")
    with pytest.raises(InputError, match="would be overwritten"):
        small(tmp_path)


def test_a_full_disk_and_a_damaged_file_lose_only_their_runs(tmp_path, monkeypatch):
    save, calls = np.savez_compressed, []

    def fill_up(path, **arrays):
        calls.append(path)
        if len(calls) > 4:
            path.write_bytes(b"half")
            raise OSError(errno.ENOSPC, "No space left on device")
        save(path, **arrays)

    with monkeypatch.context() as patch, pytest.raises(InputError, match="No space left"):
        patch.setattr(np, "savez_compressed", fill_up)
        small(tmp_path / "out")
    assert len(load_results(tmp_path / "out").runs) == 4
    sorted((tmp_path / "out").rglob("*.npz"))[0].write_bytes(b"PK")
    for folder in ("out", "undisturbed"):
        small(tmp_path / folder)
    assert outcomes(tmp_path / "out").equals(outcomes(tmp_path / "undisturbed"))


def test_a_run_above_the_bound_stops_the_experiment(monkeypatch):
    prove = jobs._exact
    monkeypatch.setattr(jobs, "_exact", lambda job: prove(job) | {"bound": 1700.0})
    with pytest.raises(BoundError, match="above the proven bound"):
        compare("paper", "rule", workers=1)


@posix
@pytest.mark.parametrize("blow", ["kill", "ctrl-c", "dead worker"])
def test_a_stopped_campaign_ends_as_an_undisturbed_one(tmp_path, cli, blow):
    gate, log = Gate(tmp_path, free=6), tmp_path / "log"
    command = (
        "compare",
        "paper",
        "--methods",
        f"pso,{gate.method}",
        "--runs",
        6,
        "--budget",
        200,
        "--no-report",
    )
    with started(*WATTFOLIO, *command, "--workers", 2, "--out", "out", log=log) as campaign:
        worker = gate.waiting()[0]
        wait_for(lambda: has_a_proof("out"))  # one worker can reach the gate while the other still proves
        assert "another process is using" in cli(*command, "--out", "out").err
        if blow == "kill":
            campaign.kill()
            wait_for(lambda: is_gone(worker))
        elif blow == "ctrl-c":
            os.killpg(campaign.pid, signal.SIGINT)
        else:
            worker.kill()
            gate.open()
        assert campaign.wait(90) == {"kill": -9, "ctrl-c": 130, "dead worker": 0}[blow]
    assert "Traceback" not in log.read_text()
    proof_seconds = load_results("out").runs.seconds[0]
    gate.open()
    assert cli(*command, "--workers", 1, "--out", "out").code == 0
    assert gate.runs < 12 + 5 and load_results("out").runs.seconds[0] == proof_seconds
    assert cli(*command, "--workers", 1, "--out", "undisturbed").code == 0
    assert outcomes("out").equals(outcomes("undisturbed"))


def test_a_target_gap_stops_runs_as_in_solve():
    row = small(None, "de", runs=1, starts="random", budget=5000, target_gap=0.1).runs.iloc[1]
    again = solve("paper", "de", start="random", seed=row.seed, budget=5000, target_gap=0.1)
    assert row.objective == again.objective and row.evaluations < 5000


def test_without_out_the_folder_is_named_after_the_first_scenario(cli, tmp_path):
    cli("init", "--out", "plant.toml")
    options = "--methods", "rule", "--no-report", "--workers", 1
    assert cli("compare", tmp_path / "plant.toml", "paper", *options).code == 0
    assert len(load_results(tmp_path / "results" / "plant").runs.query("method == 'rule'")) == 2
