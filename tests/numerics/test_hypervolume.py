"""Hypervolume gains and the greedy selection, against exact volumes."""

import moocore
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from optfw.numerics.hypervolume import (
    bounding_sides,
    scalarize,
    select_by_scores,
    select_by_volume,
    volume_gain,
)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.integers(2, 6), st.integers(0, 10**6))
def test_a_gain_is_the_growth_of_the_hypervolume(objective_count, seed):
    points = np.random.default_rng(seed).dirichlet(np.ones(objective_count), 12)
    point, front = points[0], points[1:]
    exact = moocore.hypervolume(points, ref=1.2) - moocore.hypervolume(front, ref=1.2)
    reach = bounding_sides(point[None], front)[0]
    assert exact <= reach.prod() + 1e-12
    assert volume_gain(point, reach, front) == pytest.approx(exact, rel=1e-6)


def test_gains_on_a_large_front_of_many_objectives_are_estimated_without_bias():
    rng = np.random.default_rng(0)
    front, points = (rng.dirichlet(np.ones(6), count) for count in (150, 25))
    before = moocore.hypervolume(front, ref=1.2)
    exact = [moocore.hypervolume(np.vstack([front, point]), ref=1.2) - before for point in points]
    gains = [
        volume_gain(*pair, front)
        for pair in zip(points, bounding_sides(points, front), strict=True)
    ]
    ratios = np.divide(gains, exact)
    assert np.median(ratios) == pytest.approx(1, abs=0.25)
    assert ratios.min() > 1 / 3 and ratios.max() < 3


def test_exact_and_scalarized_gains_select_the_same_points():
    front = np.array([[0.0, 1.0], [1.0, 0.0]])
    points = np.array([[0.9, 0.9], [0.3, 0.3], [0.32, 0.29], [0.05, 0.7]])
    lead = (1.2 - np.vstack([front, points])).T[:, :, None]
    scores = scalarize(lead, 4000, np.random.default_rng(0))
    assert select_by_volume(points, np.ones(4), front, 2, shortlist=4) == [1, 3]
    assert select_by_scores(scores[2:], scores[:2].max(axis=0), 9) == [1, 3, 2]


def test_a_gain_is_estimated_beyond_the_objectives_that_moocore_takes():
    front = np.append(0.25, np.zeros(31))[None]
    assert 0 < volume_gain(np.zeros(32), np.ones(32), front) < 1
