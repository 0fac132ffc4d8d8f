"""A Gaussian process for each response, which learns how to warp it and which inputs matter."""

import numpy as np
from scipy.linalg import lapack
from scipy.spatial.distance import cdist

_RELEVANCE_SPREAD = 1.5
_FIRST_STEPS, _LATER_STEPS = 10, 2


class Process:
    """One response's model. Each fit starts from the last one's settings, so few steps suffice.

    The response is warped by asinh((y - centre) / width), which is a straight line, a logarithm
    or a signed logarithm, depending on those two. The kernel is Matérn 5/2, plus a share of
    Matérn 1/2 that takes up kinks, plus noise.

    Attributes, after `fit`:
        relevance: the inverse squared length scale of each feature.
        roughness: the share of Matérn 1/2.
        whitener, coefficients: the inverse Cholesky factor, and the weights of the rows.
        centre, width, mean, deviation: the warp, and the level and scatter of what it gives.
    """

    def __init__(self, feature_count: int, is_objective: bool) -> None:
        self._is_objective = is_objective
        # The logarithms of the relevances, the roughness and the noise.
        self._settings = np.append(np.full(feature_count, np.log(2 / feature_count)), [-7, -14])
        self._least = np.append(np.full(feature_count, -16.0), [-20, -23])
        self._most = np.append(np.full(feature_count, 8.0), [0, -2])
        self._stride = np.full(feature_count + 2, 0.5)
        self._last_sign = np.zeros(feature_count + 2)
        self._steps = _FIRST_STEPS

    def fit(self, features: np.ndarray, y: np.ndarray) -> None:
        """Choose the warp by leave-one-out error, and raise the marginal likelihood."""
        centres, widths = _warps(y, [0.0] if self._is_objective else [-1.0, 1.0])
        warped = np.arcsinh((y[:, None] - centres) / widths)
        means = warped.mean(axis=0)
        if self._is_objective:  # a gloomy level keeps unvisited corners from looking attractive
            means = (means + warped.max(axis=0)) / 2
        for _ in range(self._steps):
            self.relevance, self.roughness = np.exp(self._settings[:-2]), np.exp(self._settings[-2])
            scaled = features * np.sqrt(self.relevance)
            distance = cdist(scaled, scaled)
            decay = np.exp(-distance)
            self.whitener = self._whiten(
                (1 + self.roughness + distance * (1 + distance / 3)) * decay
            )
            inverse = self.whitener.T @ self.whitener
            white = self.whitener @ (warped - means)
            coefficients = self.whitener.T @ white
            left_out = warped - coefficients / inverse.diagonal()[:, None]
            best = self._errors(y, centres + widths * np.sinh(np.clip(left_out, -60, 60))).argmin()
            self.coefficients = coefficients[:, best]
            self.deviation = np.sqrt((white[:, best] ** 2).mean()) + 1e-100
            self._climb(scaled, distance, decay, inverse)
        self._steps = _LATER_STEPS
        self.centre, self.width, self.mean = centres[best], widths[best], means[best]

    def _errors(self, y: np.ndarray, guesses: np.ndarray) -> np.ndarray:
        """Of each column of guesses. They count most near the best value, or near the limit."""
        focus = y.min() if self._is_objective else 0.0
        scale = np.sort(np.abs(y - focus))[len(y) // 2] or np.abs(y - focus).mean() or 1.0
        errors = np.arcsinh((guesses - focus) / scale) - np.arcsinh((y[:, None] - focus) / scale)
        return np.abs(errors).sum(axis=0)

    def _whiten(self, kernel: np.ndarray) -> np.ndarray:
        while True:
            np.fill_diagonal(kernel, 1 + self.roughness + np.exp(self._settings[-1]))
            factor, failed = lapack.dpotrf(kernel, lower=True)
            if not failed:
                return lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
            self._settings[-1] += 2.0

    def _climb(
        self, scaled: np.ndarray, distance: np.ndarray, decay: np.ndarray, inverse: np.ndarray
    ) -> None:
        """One step of resilient propagation, which needs only the gradient's signs."""
        weights = self.coefficients / self.deviation
        misfit = np.outer(weights, weights) - inverse
        by_noise = np.trace(misfit)
        misfit *= decay
        by_roughness = misfit.sum()
        misfit *= steepness(distance, self.roughness)
        by_relevance = ((misfit @ scaled) * scaled).sum(axis=0) - misfit.sum(axis=1) @ scaled**2
        # The prior holds the relevances together until the data tell them apart.
        logs = self._settings[:-2]
        by_relevance += (logs.mean() - logs) / _RELEVANCE_SPREAD**2 - logs.mean() / (25 * len(logs))
        sign = np.sign(np.append(by_relevance, [by_roughness, by_noise]))
        self._stride = np.clip(self._stride * np.where(sign == self._last_sign, 1.3, 0.6), 0.1, 1.0)
        self._last_sign = sign
        self._settings = np.clip(self._settings + sign * self._stride, self._least, self._most)


def steepness(distance: np.ndarray, roughness: np.ndarray) -> np.ndarray:
    """How fast the kernel falls with the squared distance, over exp(-distance)."""
    return (1 + distance) / 6 + roughness / 2 / np.where(distance > 1e-9, distance, np.inf)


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
