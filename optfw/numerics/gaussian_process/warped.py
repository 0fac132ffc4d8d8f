"""A warped Gaussian process with automatic relevance determination, by marginal likelihood."""

import numpy as np
from scipy.linalg import lapack
from scipy.spatial.distance import cdist

from optfw.numerics.gaussian_process.base import GaussianProcess, matern, matern_slope
from optfw.numerics.gaussian_process.stack import StackedGPs

_RELEVANCE_SPREAD = 1.5
_FIRST_STEPS, _LATER_STEPS = 10, 2


class WarpedGP(GaussianProcess):
    """Each fit starts from the last one's hyperparameters, so few steps suffice.

    The response is warped by asinh((y - centre) / width), which is a straight line, a logarithm
    or a signed logarithm, depending on those two. Predictions and `noise` are in warped units.

    Attributes, after `fit`:
        relevance: the inverse squared length scale of each feature.
        roughness: the share of Matérn 1/2.
        inverse_factor, coefficients: the inverse Cholesky factor, and the weights of the rows.
        centre, width: the warp.
        mean, deviation: the prior mean and standard deviation of the warped response.
    """

    def __init__(self, feature_count: int, is_objective: bool, noisy: bool = False) -> None:
        self._is_objective = is_objective
        # The logarithms of the relevances, the roughness and the noise.
        self._theta = np.append(np.full(feature_count, np.log(2 / feature_count)), [-7, -14])
        self._least = np.append(np.full(feature_count, -16.0), [-20, -23])
        self._most = np.append(np.full(feature_count, 8.0), [0, -2])
        if noisy:  # the noise may then exceed the signal
            self._theta[-1], self._least[-1], self._most[-1] = -5, -14, 3
        self._delta = np.full(feature_count + 2, 0.5)
        self._last_sign = np.zeros(feature_count + 2)
        self._steps = _FIRST_STEPS

    def fit(self, features: np.ndarray, y: np.ndarray) -> None:
        """Choose the warp by leave-one-out error, and raise the marginal likelihood."""
        centres, widths = _warps(y, [0.0] if self._is_objective else [-1.0, 1.0])
        warped = np.arcsinh((y[:, None] - centres) / widths)
        means = warped.mean(axis=0)
        if self._is_objective:  # a pessimistic prior mean keeps the search out of empty corners
            means = (means + warped.max(axis=0)) / 2
        for _ in range(self._steps):
            self.relevance, self.roughness = np.exp(self._theta[:-2]), np.exp(self._theta[-2])
            scaled = features * np.sqrt(self.relevance)
            distance = cdist(scaled, scaled)
            decay = np.exp(-distance)
            self.inverse_factor = self._factorize(matern(distance, decay, self.roughness))
            inverse = self.inverse_factor.T @ self.inverse_factor
            white = self.inverse_factor @ (warped - means)
            coefficients = self.inverse_factor.T @ white
            left_out = warped - coefficients / inverse.diagonal()[:, None]
            best = self._errors(y, centres + widths * np.sinh(np.clip(left_out, -60, 60))).argmin()
            self.coefficients = coefficients[:, best]
            self.deviation = np.sqrt((white[:, best] ** 2).mean()) + 1e-100
            self.noise = float(self.deviation * np.exp(self._theta[-1] / 2))
            self._ascend(scaled, distance, decay, inverse)
        self._features, self._steps = features, _LATER_STEPS
        self.centre, self.width, self.mean = centres[best], widths[best], means[best]

    def predict(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        known = np.ones((1, len(self._features)), dtype=bool)
        mean, deviation = StackedGPs([self], self._features, known).predict(x)
        return mean[:, 0], deviation[:, 0]

    def _errors(self, y: np.ndarray, predictions: np.ndarray) -> np.ndarray:
        """Of each column of predictions. They count most near the best value, or near the limit."""
        focus = y.min() if self._is_objective else 0.0
        scale = np.sort(np.abs(y - focus))[len(y) // 2] or np.abs(y - focus).mean() or 1.0
        errors = np.arcsinh((predictions - focus) / scale) - np.arcsinh(
            (y[:, None] - focus) / scale
        )
        return np.abs(errors).sum(axis=0)

    def _factorize(self, kernel: np.ndarray) -> np.ndarray:
        while True:
            np.fill_diagonal(kernel, 1 + self.roughness + np.exp(self._theta[-1]))
            factor, failed = lapack.dpotrf(kernel, lower=True)
            if not failed:
                return lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
            self._theta[-1] += 2.0

    def _ascend(
        self, scaled: np.ndarray, distance: np.ndarray, decay: np.ndarray, inverse: np.ndarray
    ) -> None:
        """One step of resilient propagation (Rprop), which needs only the gradient's signs."""
        weights = self.coefficients / self.deviation
        misfit = np.outer(weights, weights) - inverse
        by_noise = np.trace(misfit)
        misfit *= decay
        by_roughness = misfit.sum()
        misfit *= matern_slope(distance, self.roughness)
        by_relevance = ((misfit @ scaled) * scaled).sum(axis=0) - misfit.sum(axis=1) @ scaled**2
        # The prior holds the relevances together until the data tell them apart.
        logs = self._theta[:-2]
        by_relevance += (logs.mean() - logs) / _RELEVANCE_SPREAD**2 - logs.mean() / (25 * len(logs))
        sign = np.sign(np.append(by_relevance, [by_roughness, by_noise]))
        self._delta = np.clip(self._delta * np.where(sign == self._last_sign, 1.3, 0.6), 0.1, 1.0)
        self._last_sign = sign
        self._theta = np.clip(self._theta + sign * self._delta, self._least, self._most)


def _warps(y: np.ndarray, pivots: list[float]) -> np.ndarray:
    """The centres and widths to try."""
    ordered = np.sort(y)
    low, middle, high = ordered[[0, len(y) // 2, -1]]
    span = high - low or abs(high) or 1.0
    warps = [(middle, 1e3 * span)]
    for pivot in pivots:
        if (clearance := max(low - pivot, pivot - high)) > 1e-6 * abs(middle - pivot):
            warps.append((pivot, max(1e-3 * clearance, 1e-15 * span)))
    for end in (low, high):
        if (half := abs(middle - end)) > 1e-12 * span:
            warps += [(end - (middle - end) * 0.3, 0.03 * half), (end, 2 * half)]
    if low < 0 < high:
        warps.append((0.0, max(np.abs(y).mean() / 10, 1e-15 * span)))
    return np.array(warps).T
