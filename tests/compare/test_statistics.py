import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wattfolio.compare.analysis import statistics
from wattfolio.compare.analysis.statistics import Sample

# Faia, Pinto, Vale and Corchado (2017): the deviation of profit, and Table 4's half-width.
TABLE_4 = [(270, 16.74), (47.4, 2.90), (307, 19.01), (28.4, 1.75), (305, 18.93), (56.4, 3.49), (144, 8.94)]
TABLE_4 += [(20.9, 1.29), (133, 8.25), (85.1, 5.27), (76.4, 4.73), (40.3, 2.49), (55.5, 3.43), (11.7, 0.72)]


@pytest.mark.parametrize(("deviation", "printed"), TABLE_4)
def test_the_papers_half_widths(deviation, printed):
    # The paper rounds its deviations. Only 47.4 is further off: it gives 2.94, not 2.90.
    allowed = 0.04 if deviation == 47.4 else 0.031 if deviation > 100 else 0.012
    assert statistics.half_width(Sample(0, deviation, 1000)) == pytest.approx(printed, abs=allowed)


def test_the_papers_welch_tests():
    time = statistics.welch(Sample(27.93, 54.814, 1000), Sample(13.168, 30.568, 1000))
    assert (time.t, time.df) == pytest.approx((7.437, 1565.57), abs=0.01)
    assert time.p == pytest.approx(8.385e-14, rel=0.01, abs=0)
    iterations = statistics.welch(Sample(1621, 3173.9, 1000), Sample(783, 1808.2, 1000))
    assert (iterations.t, iterations.df) == pytest.approx((7.254, 1585.68), rel=1e-4)


samples = st.lists(st.integers(0, 5), min_size=1, max_size=12).map(lambda values: np.array(values, float))


@given(samples, samples)
def test_a12_counts_the_pairs_and_nothing_is_nan(first, second):
    p, a12 = statistics.rank_test(first, second, 0.0)
    assert a12 == pytest.approx(np.mean([(a > b) + (a == b) / 2 for a in first for b in second]))
    assert 0 < p <= 1
    assert np.isfinite(statistics.welch(Sample.of(first), Sample.of(second)) or 0).all()


def test_differences_under_the_tolerance_are_ties():
    noise = np.linspace(0, 1e-7, 30)
    assert statistics.rank_test(100 + 2e-7 + noise, 100 + noise, 1e-6) == (1.0, 0.5)
    assert statistics.rank_test(100 + 2e-7 + noise, 100 + noise, 0.0)[1] == 1.0


def test_holm_by_hand():
    assert statistics.holm([0.01, 0.04, 0.03, 0.005, 0.9]) == pytest.approx([0.04, 0.09, 0.09, 0.025, 0.9])


def test_wilson_interval_by_hand():
    assert statistics.hit_interval(0, 10) == pytest.approx((0, 1.96**2 / (10 + 1.96**2)), abs=1e-4)


def test_friedman_ranks_and_the_critical_difference():
    ranking = statistics.rank_methods(np.tile([0.3, 0.1, 0.2], (6, 1)), 1e-6)
    assert ranking.mean_ranks.tolist() == [3, 1, 2]
    assert ranking.p == pytest.approx(np.exp(-12 / 2))  # chi-squared is 12, with 2 degrees of freedom
    assert ranking.critical == pytest.approx(2.343 * np.sqrt(3 * 4 / 36), abs=1e-3)  # Nemenyi's q for three
    assert statistics.rank_methods(np.zeros((4, 3)), 1e-6).p == 1


def test_expected_evaluations_count_the_failures_too():
    marks, traces = np.array([10, 50, 100]), np.array([[1, 5, 5], [5, 5, 5], [1, 2, 3]])
    assert statistics.expected_evaluations(marks, traces, np.full(3, 100), 5) == (50 + 10 + 100) / 2
    assert statistics.expected_evaluations(marks, traces, np.full(3, 100), 6) is None
