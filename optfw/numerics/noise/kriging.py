"""Stochastic kriging (Ankenman, Nelson and Staum): a Gaussian process through means of repeats.

The covariance has four parts: a linear trend, a smooth part (Matérn 5/2), a part that each design
has for itself, and the noise. The scatter between repeats tells the last two apart, so a response
that is rough but repeatable is not smoothed away.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from optfw.numerics.gaussian_process.base import matern
from optfw.numerics.noise.replicates import Replicates

_CONSTANT, _JITTER = 10.0, 1e-9
_TRIAL_STEPS, _STEPS = 7, 14
# Normal priors on logarithms: of the relevances, and of a design's own part over the noise.
_RELEVANCE_SPREAD, _OWN_PART, _OWN_SPREAD = 1.5, -3.0, 2.5


@dataclass(frozen=True)
class Kriging:
    """The hyperparameters of one response, which is warped by asinh(y / width).

    Attributes:
        width: far above the values for no warp, far below them for a logarithm.
        additive: the noise is even in the response itself. Otherwise it is even after the warp.
        centre, spread: they standardize the warped response.
        theta: the logarithms of each feature's relevance, and of the variances of the trend, the
            smooth part, a design's own part and the noise.
        cost: the negative log posterior of these.
    """

    width: float
    additive: bool
    centre: float
    spread: float
    typical: float
    theta: np.ndarray
    cost: float = np.inf

    def warp(self, y: np.ndarray) -> np.ndarray:
        return (np.arcsinh(y / self.width) - self.centre) / self.spread

    def unwarp(self, z: np.ndarray) -> np.ndarray:
        return self.width * np.sinh(np.clip(self.centre + self.spread * z, -300, 300))

    def slope(self, y: np.ndarray) -> np.ndarray:
        return 1 / (self.spread * np.hypot(y, self.width))

    def shape(self, y: np.ndarray) -> np.ndarray:
        """The variance of the warped noise at these values, over that at a typical one."""
        if not self.additive:
            return np.ones(len(y))
        return (np.hypot(self.typical, self.width) / np.hypot(y, self.width)) ** 2

    @property
    def noise(self) -> float:
        """The variance of one warped result at a typical value."""
        return float(np.exp(self.theta[-1]))

    def leave_one_out(
        self, features: np.ndarray, z: np.ndarray, noise: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """What the other designs say of each one's true warped value: a mean and a variance."""
        inverse, _ = _inverted(_Covariance(self.theta, features).with_noise(noise))
        precision = inverse.diagonal()
        return z - inverse @ z / precision, np.maximum(1 / precision - noise, _JITTER)

    def tuned(self, features: np.ndarray, data: Replicates, steps: int = _STEPS) -> "Kriging":
        """After some steps of L-BFGS on the marginal likelihood."""
        z, shape, slope = self.warp(data.mean), self.shape(data.mean), self.slope(data.mean)
        squares, freedom = (data.squares * slope**2 / shape).sum(), data.freedom.sum()
        # The Jacobian makes the likelihoods of different warps comparable.
        offset = (data.freedom * np.log(shape)).sum() / 2 - (data.results * np.log(slope)).sum()
        found = minimize(
            _cost,
            self.theta,
            (features, z, shape / data.results, squares, freedom),
            method="L-BFGS-B",
            jac=True,
            bounds=[(-9, 8)] * features.shape[1] + [(-12, 5), (-12, 7), (-20, 1), (-18, 2)],
            options={"maxiter": steps, "maxfun": 2 * steps, "ftol": 1e-4},
        )
        return replace(self, theta=found.x, cost=found.fun + offset)


def fit_kriging(features: np.ndarray, data: Replicates) -> Kriging:
    """Try each warp briefly, and tune the likeliest."""
    trials = [start.tuned(features, data, _TRIAL_STEPS) for start in starts(features, data)]
    return min(trials, key=lambda trial: trial.cost).tuned(features, data)


def starts(features: np.ndarray, data: Replicates) -> list[Kriging]:
    """Untuned models. The first has even noise, and the second has it in proportion to size."""
    sizes = np.abs(data.mean)
    largest = float(sizes.max()) or 1.0
    typical = float(np.median(sizes)) or largest
    one_sign = (data.mean > 0).all() or (data.mean < 0).all()
    logarithm = 1e-3 * float(sizes.min()) if one_sign else typical / 10
    warps = [(1e3 * largest, True), (logarithm, False), (typical, True), (typical, False)]
    models = []
    for width, additive in warps if largest > 2 * typical else warps[:2]:
        warped = np.arcsinh(data.mean / width)
        scatter = (data.squares / (data.mean**2 + width**2)).sum() / max(data.freedom.sum(), 1)
        spread = float(np.sqrt(warped.var() + scatter)) or 1.0
        noise = np.clip(np.log(scatter / spread**2 or 0.01), -17, 0)
        relevance = np.full(features.shape[1], np.log(4 / max(features.shape[1], 1)))
        theta = np.append(relevance, [0.0, -0.5, noise + _OWN_PART, noise])
        models.append(Kriging(width, additive, float(warped.mean()), spread, typical, theta))
    return models


class _Covariance:
    def __init__(self, theta: np.ndarray, features: np.ndarray) -> None:
        trend, self.smooth, self.own = np.exp(theta[-4:-1])
        self.scaled = features * np.exp(theta[:-4] / 2)
        self.distance = cdist(self.scaled, self.scaled)
        self.decay = np.exp(-self.distance)
        self.kernel = self.smooth * matern(self.distance, self.decay, 0.0)
        self.linear = trend * (features @ features.T)

    def with_noise(self, noise: np.ndarray) -> np.ndarray:
        total: np.ndarray = self.kernel + self.linear + _CONSTANT
        total.flat[:: len(total) + 1] += noise + self.own + _JITTER
        return total


def _inverted(matrix: np.ndarray) -> tuple[np.ndarray, float]:
    """The inverse, and half the logarithm of the determinant."""
    jitter = _JITTER
    while True:
        factor, failed = lapack.dpotrf(matrix, lower=True)
        if not failed:
            root = lapack.dtrtri(factor, lower=True)[0]
            return root.T @ root, float(np.log(factor.diagonal()).sum())
        jitter *= 10
        matrix = matrix + jitter * np.eye(len(matrix))


def _cost(
    theta: np.ndarray,
    features: np.ndarray,
    z: np.ndarray,
    weights: np.ndarray,
    squares: float,
    freedom: float,
) -> tuple[float, np.ndarray]:
    """The negative log posterior of the means and the scatter between repeats, and its slope."""
    parts, noise = _Covariance(theta, features), np.exp(theta[-1])
    inverse, half_determinant = _inverted(parts.with_noise(noise * weights))
    coefficients = inverse @ z
    cost = half_determinant + (z @ coefficients + freedom * theta[-1] + squares / noise) / 2
    misfit = (inverse - np.outer(coefficients, coefficients)) / 2
    falling = misfit * parts.decay * (1 + parts.distance) * (parts.smooth / 3)
    scaled = parts.scaled
    slope = np.append(
        ((falling @ scaled) * scaled).sum(axis=0) - falling.sum(axis=1) @ scaled**2,
        [
            np.vdot(misfit, parts.linear),
            np.vdot(misfit, parts.kernel),
            np.trace(misfit) * parts.own,
            noise * misfit.diagonal() @ weights + (freedom - squares / noise) / 2,
        ],
    )
    relevance = (theta[:-4] - np.log(4 / max(features.shape[1], 1))) / _RELEVANCE_SPREAD
    own = (theta[-2] - theta[-1] - _OWN_PART) / _OWN_SPREAD
    slope[:-4] += relevance / _RELEVANCE_SPREAD
    slope[-2:] += np.array([own, -own]) / _OWN_SPREAD
    return float(cost + (relevance @ relevance + own**2) / 2), slope
