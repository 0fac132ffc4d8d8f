import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import lsq_linear

from optfw.numerics.least_distance import least_change


@given(st.integers(0, 10_000))
def test_least_change_is_bounded_least_squares(seed):
    rng = np.random.default_rng(seed)
    rows, wanted, weights = rng.normal(size=(3, 4)), rng.normal(size=3), rng.uniform(1, 300, 3)
    lower, upper = -rng.random(4), rng.random(4)
    found = least_change(
        np.array([rows, -rows]), np.array([wanted, -wanted]), weights, lower, upper
    )
    system = np.vstack([rows * weights[:, None], np.eye(4)])
    exact = lsq_linear(system, np.append(wanted * weights, np.zeros(4)), (lower, upper), "bvls")
    assert found == pytest.approx(exact.x, abs=1e-6)
