"""Another library's optimiser, wrapped.

wattfolio compare paper --methods de,examples/scipy_de.py:scipy_de --out results/scipy
"""

from scipy.optimize import Bounds, differential_evolution

from wattfolio.heuristics import Problem


def scipy_de(problem: Problem, popsize: int = 5) -> None:
    """SciPy minimises, and passes points as columns. The harness ends the search at its budget."""
    differential_evolution(
        lambda columns: -problem.evaluate(columns.T),
        Bounds(problem.lower, problem.upper),
        x0=problem.start,
        seed=problem.rng,
        popsize=popsize,
        maxiter=problem.budget,
        tol=0,
        polish=False,
        vectorized=True,
        updating="deferred",
    )
