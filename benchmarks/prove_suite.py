"""Prove the suite again, and check it with SCIP on the exported model: `python benchmarks/prove_suite.py`."""

import sys
import tempfile
from pathlib import Path

from pyscipopt import Model

from wattfolio.compare import solve
from wattfolio.data import SUITE, load_case, suite_schedule
from wattfolio.models import write_model
from wattfolio.scenario import Scenario, score
from wattfolio.scenario.scoring import OPTIMAL_GAP, relative_gap

SCIP_SECONDS = 60


def by_scip(scenario: Scenario) -> tuple[float, float]:
    """Its best objective and its bound, which meet if it has finished."""
    with tempfile.TemporaryDirectory() as folder:
        write_model(scenario, path := Path(folder, "model.lp"), quadratic=True)
        model = Model()
        model.hideOutput()
        model.readProblem(str(path))
    model.setParams({"limits/time": SCIP_SECONDS, "limits/gap": OPTIMAL_GAP / 10})
    model.optimize()
    return model.getPrimalbound(), model.getDualbound()


if __name__ == "__main__":
    print(f"| instance | optimum | proven in | SCIP's best | SCIP's bound | agreed |\n{'| --- ' * 6}|")
    faults = 0
    for name in sys.argv[1:] or SUITE:
        scenario, shipped = load_case(name), score(suite_schedule(name))
        proof, (best, bound) = solve(scenario, workers=None), by_scip(scenario)
        lows, highs = (shipped.objective, proof.objective, best), (shipped.objective, proof.bound, bound)
        inside = all(relative_gap(low, SUITE[name]) >= -OPTIMAL_GAP for low in lows)
        inside &= all(relative_gap(SUITE[name], high) >= -OPTIMAL_GAP for high in highs)
        agreed = inside and shipped.feasible and proof.status == "optimal"
        faults += not agreed
        cells = f"{SUITE[name]:,.2f} | {proof.seconds:.1f} s | {best:,.2f} | {bound:,.2f}"
        print(f"| {name} | {cells} | {'yes' if agreed else '**no**'} |", flush=True)
    sys.exit(bool(faults))
