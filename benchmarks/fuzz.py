"""Check every method against SCIP on odd scenarios: `python benchmarks/fuzz.py FIRST STOP`."""

import logging
import sys

import measure  # noqa: F401  (puts the tests' helpers on the path)
import numpy as np
from brute_force import objective_of
from random_cases import odd_plant
from scip_model import solve_horizon
from short_blocks import blocks_of

from wattfolio.compare import solve
from wattfolio.models import solve_exact
from wattfolio.scenario import InfeasibleError


def faults(seed: int) -> list[str]:
    shape, scale = {"periods": 1 + seed % 9, "ties": seed % 4 > 0}, (1, 1, 1, 0.01, 1000)[seed % 5]
    # SCIP's tolerances are absolute, so it gets the same scenario in ordinary units.
    scenario, peer, found = (
        odd_plant(seed, scale=scale, **shape),
        solve_horizon(odd_plant(seed, **shape), 10),
        [],
    )
    peer = peer and (peer[0] * scale, peer[1] * scale)
    for block_periods in (99, 1 + seed % 3):
        try:
            with blocks_of(block_periods):
                proof = solve_exact(scenario, workers=1 + seed % 2)
        except InfeasibleError as error:
            found += [f"SCIP has {peer[0]}, but: {error}"] if peer else []
            continue
        slack = 3e-6 * max(abs(proof.bound), 10 * scale, 1)
        if (
            not peer
            or proof.status != "optimal"
            or proof.bound < peer[0] - slack
            or proof.objective > peer[1] + slack
        ):
            found.append(
                f"blocks of {block_periods}: {proof.status}, {proof.objective} to {proof.bound}; SCIP {peer}"
            )
    results = (
        [solve(scenario, method, start="random", budget=200) for method in ("rule", "grid", "pso")]
        if peer
        else []
    )
    for result in results:
        own = objective_of(result.schedule)
        if (
            own is None
            or not np.isclose(own, result.objective)
            or own > peer[1] + 3e-6 * max(abs(own), 10 * scale)
        ):
            found.append(f"{result.method}: {result.objective}, by the plain rules {own}; SCIP {peer}")
    return found


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    seeds, failed = range(*map(int, sys.argv[1:3])), 0
    for seed in seeds:
        for fault in (found := faults(seed)):
            print(f"seed {seed}: {fault}", flush=True)
        failed += bool(found)
    print(f"{len(seeds) - failed} passed, {failed} failed")
    sys.exit(bool(failed))
