"""The searches' speed. Other libraries all get Wattfolio's compiled objective on `paper`."""

import random
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from deap import algorithms, base, creator, tools
from measure import Row, race, timed

from wattfolio.compare.analysis.wording import duration
from wattfolio.data import load_case
from wattfolio.heuristics import Method, Problem, search
from wattfolio.heuristics.methods import batch_size
from wattfolio.heuristics.repair.encoding import Encoding
from wattfolio.heuristics.runs import DEFAULT_BUDGET, Limits, run_searches

PAPER = load_case("paper")
ENCODING = Encoding(PAPER)
REPEATS = 5
CALLS = 5_000


class Objective:
    """Takes a row per point, and counts them."""

    def __init__(self) -> None:
        self.evaluations = 0
        self._evaluate, self._allowed = ENCODING.objective(np.zeros(1, np.intp)), np.full(1, DEFAULT_BUDGET)

    def __call__(self, points: np.ndarray) -> np.ndarray:
        self.evaluations += len(points)
        values = np.empty((1, len(points)))
        self._evaluate(np.ascontiguousarray(points)[None], self._allowed, values)
        return values[0]


def ours(name: str, together: int | None = None) -> float:
    method = Method(name)
    seeds = range(together or batch_size(method, ENCODING.variables, DEFAULT_BUDGET))
    return timed(lambda: list(run_searches(ENCODING, method, None, seeds, Limits())), REPEATS)[0] / len(seeds)


def peer(run: Callable[[Objective], object]) -> float:
    """Seconds for exactly the default budget, since a library may end a little short of it or past it."""
    run(Objective())  # the first run pays for imports
    objective = Objective()
    seconds, _ = timed(partial(run, objective), REPEATS)
    return seconds * DEFAULT_BUDGET / (objective.evaluations / REPEATS)


def with_pyswarms(objective: Objective) -> None:
    from pyswarms.single import GlobalBestPSO

    particles, variables = Method("pso").algorithm.particles, ENCODING.variables
    bounds = np.zeros(variables), np.ones(variables)
    swarm = GlobalBestPSO(
        particles,
        variables,
        {"c1": 2, "c2": 2, "w": 0.7},
        bounds,
        bh_strategy="nearest",
        velocity_clamp=(-1, 1),
    )
    swarm.optimize(lambda points: -objective(points), DEFAULT_BUDGET // particles, verbose=False)


def with_pymoo(objective: Objective) -> None:
    from pymoo.algorithms.soo.nonconvex.pso import PSO
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    class Vectorised(Problem):
        def _evaluate(self, points: np.ndarray, out: dict[str, Any], *_: Any, **__: Any) -> None:
            out["F"] = -objective(points)

    problem = Vectorised(n_var=ENCODING.variables, xl=0, xu=1)
    minimize(problem, PSO(pop_size=Method("pso").algorithm.particles), ("n_eval", DEFAULT_BUDGET), seed=0)


def with_ea_simple(objective: Objective) -> None:
    ga, genes, toolbox = Method("ga").algorithm, ENCODING.variables, base.Toolbox()
    toolbox.register("select", tools.selTournament, tournsize=ga.tournament)
    toolbox.register("mate", tools.cxBlend, alpha=ga.alpha)
    toolbox.register("mutate", tools.mutGaussian, mu=0, sigma=ga.sigma, indpb=ga.mutations / genes)
    toolbox.register("evaluate", objective)
    toolbox.register("map", lambda evaluate, points: zip(evaluate(np.array(points)).tolist(), strict=True))
    population = [creator.Individual(random.random() for _ in range(genes)) for _ in range(ga.population)]
    algorithms.eaSimple(
        population, toolbox, ga.crossover, 1.0, DEFAULT_BUDGET // ga.population - 1, verbose=False
    )


def pso() -> Iterator[Row]:
    work, batched, pyswarms = "PSO, 10,000 evaluations, per run in a batch", ours("pso"), peer(with_pyswarms)
    yield race(work, batched, "pyswarms", pyswarms)
    yield race(work, batched, "pymoo", peer(with_pymoo))
    yield race("the same, one run alone", ours("pso", 1), "pyswarms", pyswarms)


def ga() -> Iterator[Row]:
    creator.create("Fitness", base.Fitness, weights=(1.0,))
    creator.create("Individual", list, fitness=creator.Fitness)
    simple = peer(with_ea_simple)
    yield race("the GA, 10,000 evaluations, per run in a batch", ours("ga"), "`eaSimple`", simple)
    yield race("the same, one run alone", ours("ga", 1), "`eaSimple`", simple)


def single() -> Iterator[Row]:
    """Where each call has one point, so that its fixed cost is all that counts."""
    yield Row("one `sa` run alone, 10,000 evaluations", duration(ours("sa", 1)))
    for case in ("paper", "mibel-battery"):
        yield Row(f"`problem.evaluate` of one point on `{case}`", f"{1e6 * one_point(case):.1f} µs")


def one_point(case: str) -> float:
    seconds = []

    def calls(problem: Problem) -> None:
        points = problem.rng.random((CALLS, problem.dimension))
        seconds.append(timed(lambda: list(map(problem.evaluate, points)), REPEATS)[0] / CALLS)

    search(load_case(case), calls, start="random", budget=CALLS * REPEATS)
    return seconds[0]
