import math

import numpy as np
import pytest

from optfw.comparison.statistics import (
    friedman,
    holm,
    mann_whitney,
    pairwise_tests,
    seeds_needed,
)


def test_mann_whitney_is_exact():
    assert mann_whitney(np.arange(10.0) + 10, np.arange(10.0)) == (
        pytest.approx(2 / math.comb(20, 10)),
        1.0,
    )
    # Of the 20 ways to deal six ranks, two have U <= 1.
    assert mann_whitney(np.array([1, 2, 4]), np.array([3, 5, 6])) == pytest.approx((0.2, 1 / 9))


def test_ties_do_not_make_three_seeds_significant():
    assert mann_whitney(np.ones(3), np.zeros(3)) == pytest.approx((0.1, 1.0))
    assert mann_whitney(np.ones(1), np.zeros(3)) == pytest.approx((0.5, 1.0))
    assert mann_whitney(np.full(5, -np.inf), np.full(5, -np.inf)) == (1.0, 0.5)


def test_holm_steps_down():
    assert holm([0.04, 0.01, 0.03, 0.005]) == pytest.approx([0.06, 0.03, 0.06, 0.02])
    assert holm([0.6, 0.9]) == [1.0, 1.0]


@pytest.mark.parametrize(("drivers", "needed"), [(2, 4), (3, 5), (5, 6)])
def test_too_few_seeds_is_said_exactly_when_no_outcome_could_be_significant(drivers, needed):
    assert seeds_needed(drivers) == needed
    for seeds, verdict in ((needed - 1, "too few seeds"), (needed, "different")):
        apart = {f"d{k}": 100 * k + np.arange(seeds) for k in range(drivers)}
        assert {row["verdict"] for row in pairwise_tests(apart)} == {verdict}


def test_equal_drivers_are_rarely_called_different():
    rng = np.random.default_rng(0)
    comparisons = [pairwise_tests({d: rng.random(8) for d in "abc"}) for _ in range(100)]
    verdicts = [{row["verdict"] for row in rows} for rows in comparisons]
    assert sum(v == {"no detectable difference"} for v in verdicts) >= 90


def test_friedman_is_exact_for_few_problems():
    ranks, p = friedman(np.array([[3.0, 2, 1], [30, 20, 10], [0.3, 0.2, -np.inf]]))
    assert ranks.tolist() == [[1, 2, 3]] * 3
    assert p == pytest.approx(1 / 36)
    assert friedman(np.array([[2.0, 1]] * 6))[1] == pytest.approx(2 / 2**6)  # the sign test
