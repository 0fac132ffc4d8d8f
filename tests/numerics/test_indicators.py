import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from optfw.numerics.indicators import FrontHistory, ReferenceFront, attainment, checkpoints
from optfw.wording import number, percent

BEST = np.array([[10.0, 300], [15, 200], [20, 100]])


def points(columns, most=12):
    shape = st.tuples(st.integers(0, most), st.just(columns))
    return arrays(float, shape, elements=st.integers(0, 5).map(float))


def front_by_hand(rows):
    return {tuple(p) for p in rows if not any((q <= p).all() and (q < p).any() for q in rows)}


def test_indicators_equal_hand_calculations():
    yardstick = ReferenceFront.of(np.vstack([BEST, [[1e6, 1e6]]]))
    assert yardstick.hypervolume(BEST) == pytest.approx(0.5 * 0.1 + 0.5 * 0.6 + 0.1 * 1.1)
    assert yardstick.igd_plus(BEST) == yardstick.epsilon(BEST) == 0
    middle = BEST[1:2]
    assert yardstick.hypervolume(middle) == pytest.approx(0.36)
    assert yardstick.igd_plus(middle) == pytest.approx(1 / 3)
    assert yardstick.epsilon(middle) == pytest.approx(0.5)


def test_an_empty_front_scores_worst():
    yardstick, nothing, far = ReferenceFront.of(BEST), BEST[:0], BEST + 1e4
    assert yardstick.hypervolume(nothing) == yardstick.hypervolume(far) == 0
    assert yardstick.epsilon(far) < yardstick.epsilon(nothing) == math.inf
    assert yardstick.igd_plus(far) < yardstick.igd_plus(nothing) == math.inf


def test_a_lone_objective_is_scaled_to_its_range():
    yardstick = ReferenceFront.of(np.array([[7.0], [3.0], [4.0]]))
    assert yardstick.hypervolume(np.array([[4.0]])) == pytest.approx(0.85)
    assert yardstick.igd_plus(np.array([[4.0]])) == pytest.approx(0.25)


def test_a_single_point_has_a_finite_scale():
    point = np.array([[0.0, 5.0]])
    assert ReferenceFront.of(point).hypervolume(point) == pytest.approx(1.21)


def test_the_estimate_for_many_objectives_is_close_to_the_exact_volume():
    import moocore

    sphere = np.abs(np.random.default_rng(0).normal(size=(320, 6)))
    sphere /= np.linalg.norm(sphere, axis=1, keepdims=True)
    yardstick = ReferenceFront.of(sphere)
    exact = moocore.hypervolume(yardstick.scaled(sphere), ref=1.1)
    assert not yardstick.exact
    assert yardstick.hypervolume(sphere) == pytest.approx(exact, rel=0.01)


@given(st.integers(1, 4).flatmap(points))
def test_a_history_gives_the_front_at_every_count(objectives):
    spent = np.arange(1, len(objectives) + 1)
    feasible = spent % 3 > 0
    history = FrontHistory.of(objectives, feasible, spent)
    for count, front in zip(spent, history.fronts(spent), strict=True):
        assert set(map(tuple, front)) == front_by_hand(objectives[:count][feasible[:count]])


@given(st.lists(points(2, most=4), min_size=1, max_size=7), st.integers(1, 7))
def test_attainment_counts_empty_runs_as_reaching_nothing(fronts, runs):
    grid = np.indices((6, 6)).reshape(2, -1).T.astype(float)
    reached = [p for p in grid if sum((f <= p).all(axis=1).any() for f in fronts) >= runs]
    assert set(map(tuple, attainment(fronts, runs))) == front_by_hand(reached)


@given(st.integers(1, 10**7))
def test_checkpoints_rise_to_the_budget(budget):
    counts = checkpoints(budget)
    assert counts[0] == 1 and counts[-1] == budget and (np.diff(counts) > 0).all()


@pytest.mark.parametrize(
    ("value", "text"),
    [(8.41788, "8.418"), (123456.7, "123,457"), (2.1e11, "2.1e11"), (-0.0, "0"), (math.nan, "–")],
)
def test_numbers_in_words(value, text):
    assert number(value) == text


def test_a_share_is_never_rounded_to_all_or_nothing():
    shares = [percent(share) for share in (0, 1e-6, 0.996, 0.99999, 1)]
    assert shares == ["0 %", "under 0.1 %", "99.6 %", "over 99.9 %", "100 %"]
