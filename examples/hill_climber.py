"""A search written from scratch.

wattfolio compare paper --methods pso,examples/hill_climber.py:climb --out results/climb
"""

import numpy as np

from wattfolio.heuristics import Problem


def climb(problem: Problem, neighbours: int = 40, step: float = 0.5) -> None:
    """Move to the best of some random neighbours, with steps that shrink as the budget is spent."""
    rng = problem.rng
    point = rng.uniform(problem.lower, problem.upper) if problem.start is None else problem.start
    value = problem.evaluate(point)
    while problem.remaining:
        shape = (neighbours, problem.dimension)
        moves = rng.normal(0, step * problem.remaining / problem.budget, shape) * (rng.random(shape) < 0.3)
        points = np.clip(point + moves, problem.lower, problem.upper)
        values = problem.evaluate(points)
        if values.max() >= value:
            point, value = points[values.argmax()], values.max()
