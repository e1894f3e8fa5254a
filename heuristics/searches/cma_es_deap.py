"""`cma-es:variant=deap`: `deap.cma.Strategy` with a penalty at the bounds, restarted at the same size."""

from typing import Any

import numpy as np

from ...scenario import InputError
from ...support.arrays import Floats
from ..harness.batch import SearchBatch

MAX_VARIABLES = 5_000
# Each generation decomposes a variables x variables matrix. Past this size, generations are few and large.
LARGE = 500
FLAT_GENERATIONS = 5
PENALTY = 0.05


class Individual(list[float]):
    fitness: float


def usual_size(variables: int) -> int:
    return variables // 4 if variables > LARGE else int(4 + 3 * np.log(variables))


def run_deap(batch: SearchBatch, size: int, sigma: float) -> None:
    from deap.cma import Strategy

    if batch.variables > MAX_VARIABLES:
        raise InputError(
            f"cma-es:variant=deap takes up to {MAX_VARIABLES:,} variables, and this scenario has "
            f"{batch.variables:,}. Use another method, or a shorter horizon."
        )
    flat_for = np.zeros(batch.size, int)
    strategies = [Strategy(point[0], sigma, lambda_=size) for point in batch.first_population(1)]
    for _ in batch.steps():
        # Strategy.generate would draw from NumPy's global generator.
        draws = zip(strategies, batch.normal(size, batch.variables), strict=True)
        samples = np.array([own.centroid + own.sigma * normal @ own.BD.T for own, normal in draws])
        points = np.clip(samples, 0.0, 1.0)
        values = batch.evaluate(points)
        for search in np.flatnonzero(batch.active).tolist():
            spread = np.ptp(values[search])
            flat = spread <= 1e-10 * abs(values[search, 0])
            flat_for[search] = flat * (flat_for[search] + 1)
            alive = _update(strategies[search], samples[search], points[search], values[search], spread)
            if not alive or flat_for[search] >= FLAT_GENERATIONS:
                centroid = batch.generators[search].random(batch.variables)
                strategies[search], flat_for[search] = Strategy(centroid, sigma, lambda_=size), 0


def _update(strategy: Any, samples: Floats, points: Floats, values: Floats, spread: float) -> bool:
    """Returns whether the strategy is still sound."""
    # A mild penalty keeps the mean from drifting outside the cube, where every point looks the same.
    # It is measured in step sizes, so that it does not fade as they shrink.
    outside = PENALTY * ((samples - points) ** 2 / np.diag(strategy.C)).mean(axis=1) / strategy.sigma**2
    population = [Individual(genes) for genes in samples.tolist()]
    for individual, value in zip(population, (values - (spread or 1.0) * outside).tolist(), strict=True):
        individual.fitness = value
    with np.errstate(all="ignore"):
        strategy.update(population)
    widths = strategy.sigma * strategy.diagD
    return bool(1e-9 < widths[-1] < 1e3 and widths[0] > 1e-7 * widths[-1])
