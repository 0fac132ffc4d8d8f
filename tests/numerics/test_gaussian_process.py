"""Both ways to fit a Gaussian process, against known functions and known noise."""

import numpy as np
import pytest

from optfw.numerics.gaussian_process.base import matern, matern_in_place
from optfw.numerics.gaussian_process.restricted import RestrictedGP
from optfw.numerics.gaussian_process.stack import StackedGPs
from optfw.numerics.gaussian_process.warped import WarpedGP


def test_a_fit_predicts_a_steep_response_and_its_slopes():
    rng = np.random.default_rng(0)
    known, new = rng.random((40, 3)) - 0.5, 0.8 * (rng.random((20, 3)) - 0.5)

    def steep(x):
        return np.exp(8 * x[:, 0] + 2 * x[:, 1] ** 2)

    process = WarpedGP(3, is_objective=True)
    process.fit(known, steep(known))
    model = StackedGPs([process], known, np.ones((1, 40), dtype=bool))
    assert model.unwarp(model.predict(new)[0])[:, 0] == pytest.approx(steep(new), rel=0.05)
    assert process.relevance.argmin() == 2

    step = 1e-3 * np.eye(3)
    ahead, behind = (sum(model.predict(new[0] + sign * step))[:, 0] for sign in (1, -1))
    slopes = model.linearize(new[0], kappa=np.ones(1))[1][0]
    assert slopes == pytest.approx((ahead - behind) / 2e-3, abs=0.01)


def test_the_kernel_is_matern_five_halves():
    r = np.linspace(0, 3, 7)
    exact = (1 + 5**0.5 * r + 5 * r**2 / 3) * np.exp(-(5**0.5) * r)
    assert matern(5**0.5 * r, np.exp(-(5**0.5) * r), 0.0) == pytest.approx(exact)
    assert matern_in_place(5 * r**2, np.zeros(1)) == pytest.approx(exact)


@pytest.mark.parametrize("warped", [False, True])
def test_a_fit_finds_the_noise_and_is_less_sure_away_from_its_data(warped):
    rng = np.random.default_rng(0)
    x = rng.random((80, 1))
    y = np.sin(6 * x[:, 0]) + rng.normal(0, 0.1, 80)
    truth, stretch = np.sin(3.0), 1.0
    if warped:
        process = WarpedGP(1, is_objective=True)
        for _ in range(10):
            process.fit(x, y)
        stretch = np.hypot(process.width, truth - process.centre)
        truth = np.arcsinh((truth - process.centre) / process.width)
    else:
        process = RestrictedGP(x, y, np.arange(80), numeric=1)
    mean, deviation = process.predict(np.array([[0.5], [3.0]]))
    assert process.noise * stretch == pytest.approx(0.1, rel=0.35)
    assert abs(mean[0] - truth) < 3 * deviation[0] < deviation[1]
