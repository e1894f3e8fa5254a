"""CMA-ES (Hansen and Ostermeier 2001) as `deap.cma.Strategy`, restarted at random once it has converged."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from ...scenario import InputError
from ...support.arrays import Floats
from ..harness.algorithm import Algorithm, setting
from ..harness.batch import SearchBatch
from .ga import individuals

MAX_VARIABLES = 5_000
# Each generation decomposes a variables x variables matrix. Past this size, generations are few and large.
LARGE = 500
FLAT_GENERATIONS = 5
PENALTY = 0.05


class CMAES(Algorithm):
    """CMA-ES with restarts"""

    population: Annotated[int, Field(ge=4, le=100_000)] | None = setting(
        None, "points a generation; by default 4 + 3 ln(variables), or variables / 4 above 500 variables"
    )
    sigma: Annotated[float, Field(gt=0, le=1)] = setting(0.3, "first step size, as a share of the range")

    def points_held(self, variables: int, budget: int) -> int:
        return self._size(variables) + 3 * variables

    def _size(self, variables: int) -> int:
        return self.population or (variables // 4 if variables > LARGE else int(4 + 3 * np.log(variables)))

    def run(self, batch: SearchBatch) -> None:
        from deap.cma import Strategy
        from threadpoolctl import threadpool_limits

        if batch.variables > MAX_VARIABLES:
            raise InputError(
                f"cma-es takes up to {MAX_VARIABLES:,} variables, and this scenario has {batch.variables:,}. "
                "Use another method, or a shorter horizon."
            )
        size, flat_for = self._size(batch.variables), np.zeros(batch.size, int)
        with threadpool_limits(1):  # threads would change the rounding, and so the run
            strategies = [Strategy(point[0], self.sigma, lambda_=size) for point in batch.first_population(1)]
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
                    alive = _update(
                        strategies[search], samples[search], points[search], values[search], spread
                    )
                    if not alive or flat_for[search] >= FLAT_GENERATIONS:
                        centroid = batch.generators[search].random(batch.variables)
                        strategies[search], flat_for[search] = Strategy(centroid, self.sigma, lambda_=size), 0


def _update(strategy: Any, samples: Floats, points: Floats, values: Floats, spread: float) -> bool:
    """Returns whether the strategy is still sound."""
    # A mild penalty keeps the mean from drifting outside the cube, where every point looks the same.
    # It is measured in step sizes, so that it does not fade as they shrink.
    outside = PENALTY * ((samples - points) ** 2 / np.diag(strategy.C)).mean(axis=1) / strategy.sigma**2
    with np.errstate(all="ignore"):
        strategy.update(individuals(samples, values - (spread or 1.0) * outside))
    widths = strategy.sigma * strategy.diagD
    return bool(1e-9 < widths[-1] < 1e3 and widths[0] > 1e-7 * widths[-1])
