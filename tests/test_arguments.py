"""A wrong kind of argument to a public name works, or names the right call."""

import importlib
import inspect

import pytest

from wattfolio.compare import solve
from wattfolio.data import load_case
from wattfolio.heuristics import Problem, search
from wattfolio.scenario import InputError, score

ROOMS = [
    importlib.import_module(f"wattfolio.{name}")
    for name in ["scenario", "models", "heuristics", "compare", "data"]
]
FUNCTIONS = [
    each for room in ROOMS for name in room.__all__ if inspect.isfunction(each := getattr(room, name))
]


def required(function):
    return [each for each in inspect.signature(function).parameters.values() if each.default is each.empty]


@pytest.mark.parametrize("function", [*filter(required, FUNCTIONS)], ids=lambda function: function.__name__)
@pytest.mark.parametrize("wrong", [None, 3.5, object()], ids=["none", "number", "object"])
def test_no_function_fails_from_deep_inside(function, wrong, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    by_name = {each.name: wrong for each in required(function) if each.kind is each.KEYWORD_ONLY}
    with pytest.raises(InputError):
        function(*[wrong] * (len(required(function)) - len(by_name)), **by_name)
    assert not list(tmp_path.iterdir())


def test_what_people_try_first():
    solution = solve("paper")
    assert search("paper", "pso", budget=100).objective <= solution.bound
    assert score(solution).objective == solution.objective
    with pytest.raises(InputError, match=r"search\(scenario, my_search\)"):
        Problem(load_case("paper"))
