"""Quadratic programs, curvature, CMA-ES and penalty values, against exact answers."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from optfw.numerics.constrained_step import Linearization
from optfw.numerics.covariance_adaptation import CovarianceAdaptation
from optfw.numerics.curvature import Curvature
from optfw.numerics.penalties import penalty_mask
from optfw.numerics.quadratic_program import inverse_factor, solve_quadratic


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.integers(1, 12), st.sampled_from([0, 3, 40, 3000]), st.integers(0, 10**6))
def test_a_quadratic_program_meets_the_conditions_of_an_optimum(size, count, seed):
    rng = np.random.default_rng(seed)
    root = rng.normal(size=(size, size)) * np.geomspace(1, 30, size)
    hessian, gradient = root @ root.T + np.eye(size), 100 * rng.normal(size=size)
    rows = rng.normal(size=(count, size))
    limits = rows @ rng.uniform(-0.5, 0.5, size) + rng.random(count)
    box = np.ones(size)
    step, multipliers = solve_quadratic(inverse_factor(hessian), gradient, rows, limits, -box, box)
    slack, slope = limits - rows @ step, gradient + hessian @ step + multipliers @ rows
    assert (slack > -1e-7).all() and (multipliers >= 0).all()
    assert multipliers @ slack == pytest.approx(0, abs=1e-5)
    assert np.clip(step - slope, -1, 1) == pytest.approx(step, abs=1e-5)


def test_contradictory_rows_give_no_solution_but_a_step_comes_as_close_as_it_may():
    rows, box = np.array([[1.0], [-1.0]]), np.ones(1)
    assert solve_quadratic(np.eye(1), 0 * box, rows, np.array([-0.3, 0.1]), -box, box) is None
    model = Linearization(np.array([0.5]), np.zeros((1, 1)), rows)
    step = model.step(np.eye(1), np.zeros(1), np.array([0.3, -0.1]), radius=0.5)
    assert step.move == pytest.approx([-0.1], abs=5e-3)


def test_a_separable_hessian_is_found_in_fewer_steps_than_it_has_variables():
    exact, curvature = np.geomspace(1, 100, 50), Curvature(2, 50)
    for step in np.random.default_rng(0).normal(size=(2, 50)):
        curvature.add(step, np.array([exact * step, step]))
    assert curvature.hessian(np.array([1.0, 2.0]), 1e-9) == pytest.approx(np.diag(exact + 2))


def test_the_covariance_adapts_to_a_rotated_ellipsoid():
    rng = np.random.default_rng(0)
    turn = np.linalg.qr(rng.normal(size=(5, 5)))[0] * np.geomspace(1, 1e3, 5)
    strategy = CovarianceAdaptation(np.ones(5), 0.5, population=8)
    for _ in range(250):
        samples = strategy.sample(rng)
        strategy.update(samples[np.argsort(((samples @ turn) ** 2).sum(axis=1))])
    assert np.abs(strategy.mean).max() < 1e-5


@pytest.mark.parametrize(
    ("extra", "found"),
    [([1e10], 1), ([9999, 9999], 2), ([-1e20, -1e20, np.nan], 2), ([1e9, 3e9], 2), ([500, 9e4], 0)],
)
def test_penalty_values_are_told_from_a_long_tail(extra, found):
    column = np.concatenate([np.geomspace(1e-12, 50, 12), extra])
    assert penalty_mask(column[:, None])[:, 0].tolist() == [
        12 <= row < 12 + found for row in range(len(column))
    ]
