"""Print the baselines' table in docs/methods.md: three of our searches beside the libraries that users know.

Each library is a plug-in, so it gets our objective and its evaluations are counted like ours.
Scenario files on the command line replace the generated days.
"""

import sys
import tempfile
import warnings
from contextlib import chdir

import numpy as np
from quality import UNTIED, mean_gaps

from wattfolio.compare.analysis.wording import percent
from wattfolio.data import load_case
from wattfolio.heuristics import Problem

PARTICLES = 30  # as ours. The manual's examples range from 10 to 100


def pyswarms(problem: Problem) -> None:
    """With the weights of its tutorials, and its default handling of bounds."""
    from pyswarms.single import GlobalBestPSO

    options, bounds = {"c1": 0.5, "c2": 0.3, "w": 0.9}, (problem.lower, problem.upper)
    swarm = GlobalBestPSO(PARTICLES, problem.dimension, options, bounds)
    swarm.optimize(lambda points: -problem.evaluate(points), problem.budget // PARTICLES, verbose=False)


def pycma(problem: Problem) -> None:
    """A first step of a quarter of the range, and restarts at random with twice the population."""
    import cma

    cma.fmin2(
        None,
        lambda: problem.rng.random(problem.dimension),
        0.25,
        {"bounds": [0, 1], "seed": int(problem.rng.integers(1, 2**30)), "verbose": -9, "verb_log": 0},
        restarts=9,
        parallel_objective=lambda points: (-problem.evaluate(np.array(points))).tolist(),
    )


def scipy(problem: Problem) -> None:
    """With its defaults, which include a final polish. It starts again while evaluations are left."""
    from scipy.optimize import differential_evolution

    while problem.remaining:
        bounds = [(0, 1)] * problem.dimension
        differential_evolution(lambda point: -problem.evaluate(point), bounds, seed=problem.rng)


PEERS = {"pso": pyswarms, "cma-es": pycma, "de": scipy}

if __name__ == "__main__":
    days = [load_case(file) for file in sys.argv[1:]] or UNTIED
    methods = [*PEERS, *(f"{name}:preset=legacy" for name in PEERS), *PEERS.values(), "random-search"]
    # In a scratch folder, because pyswarms leaves a log wherever it is imported.
    with tempfile.TemporaryDirectory() as folder, chdir(folder), warnings.catch_warnings(action="ignore"):
        gaps = mean_gaps(days, methods, "random")
    print("| ours | mean gap | with `preset=legacy` | library | its mean gap | ours over its |")
    print(f"{'| --- ' * 6}|")
    for name, peer in PEERS.items():
        ours, legacy, theirs = gaps[[name, f"{name}:preset=legacy", peer.__name__]]
        cells = (
            f"`{name}`",
            percent(ours),
            percent(legacy),
            peer.__name__,
            percent(theirs),
            f"{ours / theirs:.2f}",
        )
        print(f"| {' | '.join(cells)} |")
    print(f"\nRandom search: {percent(gaps['random-search'])}")
