"""Active CMA-ES (Hansen 2016), restarted with a growing population (Auger and Hansen 2005).

With many variables it learns only their variances (Ros and Hansen 2008), at a cost that is linear in them.
"""

from collections.abc import Generator
from math import exp, inf, log, sqrt
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from ...support.arrays import Floats
from ..harness.algorithm import Algorithm, Share, Weight, setting
from ..harness.batch import SearchBatch
from .cma_es_deap import run_deap, usual_size

# Yields points, and is sent their values.
Asking = Generator[Floats, Floats, None]


class CMAES(Algorithm):
    """CMA-ES with restarts"""

    population: Annotated[int, Field(ge=4, le=100_000)] | None = setting(
        40, "points in each of the first generations; None is 4 + 3 ln(variables)", "10:200"
    )
    sigma: Annotated[float, Field(gt=0, le=1)] = setting(
        0.3, "first step size, as a share of the range", "0.1:0.8"
    )
    growth: Annotated[int, Field(ge=1, le=10)] = setting(2, "factor on the population at each restart", "1:2")
    tolerance: Share = setting(
        1e-3, "restart once the better half's values differ by under this share", "0.00001:0.03"
    )
    margin: Weight = setting(
        0.5, "how far past a bound samples count as on it, before they are mirrored", "0.1:2.0"
    )
    full_up_to: Annotated[int, Field(ge=0)] = setting(
        100, "most variables for a full covariance matrix", "0,100"
    )
    variant: Literal["active", "deap"] = setting(
        "active", "deap is DEAP's plain strategy, which reads only population and sigma"
    )

    def points_held(self, variables: int, budget: int) -> int:
        full = self.variant == "deap" or variables <= self.full_up_to
        return self._size(variables) + 3 * variables * full

    def _size(self, variables: int) -> int:
        usual = usual_size(variables) if self.variant == "deap" else int(4 + 3 * log(variables))
        return self.population or usual

    def run(self, batch: SearchBatch) -> None:
        from threadpoolctl import threadpool_limits

        with threadpool_limits(1):  # threads would change the rounding, and so the run
            if self.variant == "deap":
                return run_deap(batch, self._size(batch.variables), self.sigma)
            searches = list(map(self.restarts, batch.first_population(1)[:, 0], batch.generators))
            points = np.array([next(search) for search in searches])
            for _ in batch.steps():
                values = batch.evaluate(points)
                for search in batch.remaining.nonzero()[0].tolist():
                    points[search] = searches[search].send(values[search])

    def restarts(self, mean: Floats, rng: np.random.Generator) -> Asking:
        """One search. It asks for the first population's worth of points at a time, to stay in lockstep."""
        variables = len(mean)
        portion = size = self._size(variables)
        while True:
            strategy = Strategy(mean, self.sigma, size, full=variables <= self.full_up_to)
            record, idle, going = -inf, 0, True
            while going:
                z, values = rng.standard_normal((size, variables)), np.empty(size)
                y = strategy.shaped(z)
                points = self.into_cube(strategy.mean + strategy.sigma * y)
                for first in range(0, size, portion):
                    values[first : first + portion] = yield points[first : first + portion]
                order = (-values).argsort(kind="stable")
                top, middle = values.item(order[0]), values.item(order[size // 2])
                record, idle = (middle, 0) if middle > record else (record, idle + 1)
                going = top - middle > self.tolerance * abs(top) and idle < 10 + 30 * variables / size
                going = going and strategy.update(z[order], y[order])
            mean, size = rng.random(variables), size * self.growth

    def into_cube(self, samples: Floats) -> Floats:
        """Optima often lie on a bound, so a margin maps onto it. Mirrors keep the mean from getting lost."""
        width = 1 + 2 * self.margin
        turns = (samples + self.margin) / (2 * width)
        folded = np.abs(turns - np.rint(turns)) * (2 * width) - self.margin
        return np.minimum(np.maximum(folded, 0.0), 1.0)


class Strategy:
    """The distribution mean + sigma A z, where C = A A'. Unless `full`, both hold only their diagonal."""

    def __init__(self, mean: Floats, sigma: float, size: int, full: bool) -> None:
        n, self.mu = len(mean), size // 2
        self.mean, self.sigma, self.full, self.generation = mean, sigma, full, 0
        self.C = self.A = np.eye(n) if full else np.ones(n)
        self.ps, self.pc = np.zeros((2, n))

        good, bad = np.split(log((size + 1) / 2) - np.log(np.arange(1, size + 1)), [self.mu])
        mueff, mueff_bad = (float(part.sum() ** 2 / (part**2).sum()) for part in (good, bad))
        self.mueff, self.cs = mueff, (mueff + 2) / (n + mueff + 5)
        self.cc = (4 + mueff / n) / (n + 4 + 2 * mueff / n)
        self.damping = 1 + 2 * max(0, sqrt((mueff - 1) / (n + 1)) - 1) + self.cs
        faster = 1 if full else (n + 2) / 3
        c1 = self.c1 = faster * 2 / ((n + 1.3) ** 2 + mueff)
        cmu = self.cmu = min(1 - c1, faster * 2 * (mueff - 1.75 + 1 / mueff) / ((n + 2) ** 2 + mueff))
        negative = min(1 + c1 / cmu, 1 + 2 * mueff_bad / (mueff + 2), (1 - c1 - cmu) / (n * cmu))
        self.weights = np.concatenate([good / good.sum(), -negative * bad / bad.sum()])
        self.decay = 1 - c1 - cmu * (1 - negative)
        self.factor_every = max(int(1 / (n * (c1 + cmu))), 1)  # generations: a large C changes slowly

    def shaped(self, z: Floats) -> Floats:
        return z @ self.A.T if self.full else z * self.A

    def update(self, z: Floats, y: Floats) -> bool:
        """From the draws and y = A z, best first. Returns whether the distribution is still sound."""
        n, mu, cs, cc, w = len(self.mean), self.mu, self.cs, self.cc, self.weights.copy()
        self.generation += 1
        step = w[:mu] @ y[:mu]
        self.mean = self.mean + self.sigma * step

        self.ps = (1 - cs) * self.ps + sqrt(cs * (2 - cs) * self.mueff) * (w[:mu] @ z[:mu])
        length = sqrt(self.ps @ self.ps / n) / (1 - 1 / (4 * n) + 1 / (21 * n * n))  # over the expected one
        self.sigma *= exp(min(cs / self.damping * (length - 1), 1))

        steady = length / sqrt(1 - (1 - cs) ** (2 * self.generation)) < 1.4 + 2 / (n + 1)
        self.pc = (1 - cc) * self.pc + steady * sqrt(cc * (2 - cc) * self.mueff) * step
        w[mu:] *= n / (z[mu:] ** 2).sum(axis=1)  # keeps C positive definite
        learnt = self.c1 * self.pc[:, None] * self.pc if self.full else self.c1 * self.pc**2
        learnt += (self.cmu * w * y.T) @ y if self.full else (self.cmu * w) @ y**2
        self.C = (self.decay + (not steady) * self.c1 * cc * (2 - cc)) * self.C + learnt
        if not self.full:
            self.A = np.sqrt(self.C)
        elif self.generation % self.factor_every == 0:
            try:
                self.A = np.linalg.cholesky(self.C)
            except np.linalg.LinAlgError:
                return False
        return 1e-12 < self.sigma * self.A.max() < 1e3
