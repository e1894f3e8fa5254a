"""Labels, presets, and the methods that stored settings stand for."""

import pytest

from wattfolio.heuristics import Method
from wattfolio.heuristics.methods import SEARCH_GROUPS, SEARCHES, as_stored
from wattfolio.heuristics.presets import LEGACY
from wattfolio.scenario import InputError

STORED_PSO = {
    "particles": 30,
    "inertia_start": 0.9,
    "inertia_end": 0.4,
    "max_speed": 0.5,
    "c1": 2.0,
    "c2": 2.0,
}


def climb(problem, step=0.1):
    problem.evaluate(problem.lower + step)


def test_a_label_names_a_method_and_is_no_setting():
    for method in (Method("pso:label=1.50:c1=1"), Method("pso", c1=1, label="1.50")):
        assert (method.label, method.text, method.algorithm.c1) == ("1.50", "pso:c1=1", 1)
    assert Method(climb, step=0.2, label="Ours").settings == {"step": 0.2}
    assert Method("grid:label=DP").label == "DP"


def test_a_function_with_a_label_of_its_own_gets_it():
    assert Method(lambda problem, label="a": None, label="b").settings == {"label": "b"}


@pytest.mark.parametrize(
    "text", ["pso:label=", "pso:label=exact", "pso:c1=1:label=pso", "exact:label=MILP", "pso:label=a\nb"]
)
def test_a_label_that_would_mislead_is_refused(text):
    with pytest.raises(InputError, match="label"):
        Method(text)


def test_settings_beside_a_preset_win():
    algorithm = Method("pso:c1=1:preset=legacy").algorithm
    assert (algorithm.c1, algorithm.c2) == (1, 2)
    with pytest.raises(InputError, match=r'unknown preset "tunde".*"tuned"'):
        Method("pso:preset=tunde")


def test_every_search_has_both_presets():
    assert [Method(text).name for text in SEARCH_GROUPS["tuned"]] == list(SEARCHES)
    for name, search in SEARCHES.items():
        assert LEGACY[name].keys() == search.model_fields.keys()


def test_a_label_of_ones_own_keeps_runs_that_were_stored_before_a_setting_existed():
    method = Method("pso:preset=legacy:label=A")
    assert as_stored(method, STORED_PSO) is method


def test_stored_settings_give_the_method_that_made_them():
    stored = as_stored(Method("pso:c1=1"), STORED_PSO | {"c1": 1.0})
    assert stored.label == "pso:c1=1" and stored.algorithm == Method("pso:preset=legacy:c1=1").algorithm
    for text in ("de", "de:memory=3:label=Ours", "grid"):
        method = Method(text)
        assert as_stored(method, method.algorithm.model_dump() if method.algorithm else {}) is method


@pytest.mark.parametrize(
    ("text", "described"),
    [
        ("pso:c1=1", STORED_PSO),
        ("pso:label=A", Method("pso:particles=7").algorithm.model_dump()),
        ("de:label=A", STORED_PSO),
        ("grid:label=A", STORED_PSO),
        ("sa:label=A", {"source_sha256": "0"}),
    ],
)
def test_other_settings_are_another_method(text, described):
    assert as_stored(Method(text), described) is None
