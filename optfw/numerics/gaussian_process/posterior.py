"""The posterior of a tuned Gaussian process with a constant mean, for few points or very many."""

from collections.abc import Callable

import numpy as np

from optfw.numerics.least_squares import row_products

Kernel = Callable[[np.ndarray, np.ndarray], np.ndarray]
_CHUNK = 2000
_JITTER = 1e-9
_FLAT_PRIOR = 1e-6  # the precision of the prior of the constant mean


class ExactPosterior:
    """Ordinary kriging, by a Cholesky factor. Variances are shares of the process's variance.

    Attributes:
        whitener: the inverse of the Cholesky factor of the covariance of the observations.
        held_out_variance: at each point, that of the true response, given the other points.
    """

    def __init__(self, kernel: Kernel, x: np.ndarray, noise: np.ndarray) -> None:
        self._kernel, self._x = kernel, x
        self.whitener = _inverse_factor(kernel(x, x) + np.diag(noise))
        self._ones = self.whitener.sum(axis=1)
        mean_weights = self.whitener.T @ self._ones
        precision = (self.whitener**2).sum(axis=0) - mean_weights**2 / (self._ones @ self._ones)
        self.held_out_variance = np.maximum(1 / np.maximum(precision, 1e-12) - noise, 0)

    def variance(self, x: np.ndarray) -> np.ndarray:
        """That of the true response at each row."""
        parts = []
        for chunk in np.array_split(x, 1 + len(x) // _CHUNK):
            white = row_products(self._kernel(chunk, self._x), self.whitener.T)
            of_mean = (1 - (white * self._ones).sum(axis=1)) ** 2 / (self._ones @ self._ones)
            parts.append(1 - (white**2).sum(axis=1) + of_mean)
        return np.maximum(np.concatenate(parts), 0)


class SparsePosterior:
    """All the points, seen through some `inducing` ones: the FITC approximation.

    Its cost grows in proportion to the number of points.

    Attributes:
        left_out, held_out_variance: at each point, the mean and the variance of the true
            response, given the other points.
    """

    def __init__(
        self, kernel: Kernel, inducing: np.ndarray, x: np.ndarray, y: np.ndarray, noise: np.ndarray
    ) -> None:
        self._kernel, self._inducing = kernel, inducing
        size = len(inducing)
        self._whitener = _inverse_factor(kernel(inducing, inducing) + _JITTER * np.eye(size))
        chunks = np.array_split(np.arange(len(x)), 1 + len(x) // _CHUNK)
        precision = np.diag(np.append(np.ones(size), _FLAT_PRIOR))
        moment, scatter = np.zeros(size + 1), np.empty(len(x))
        for rows in chunks:
            features, unseen = self._features(x[rows], np.matmul)
            scatter[rows] = noise[rows] + unseen
            weighted = features.T / scatter[rows]
            precision += weighted @ features
            moment += weighted @ y[rows]
        self._root = _inverse_factor(precision).T
        weights = self._root @ (self._root.T @ moment)
        self._weights, self._constant = self._whitener.T @ weights[:-1], weights[-1]
        seen = np.concatenate(
            [((self._features(x[r], np.matmul)[0] @ self._root) ** 2).sum(axis=1) for r in chunks]
        )
        freedom = np.maximum(1 - seen / scatter, 1e-9)  # 1 - leverage
        self.left_out = y - (y - self.mean(x)) / freedom
        self.held_out_variance = scatter / freedom - noise

    def mean(self, x: np.ndarray) -> np.ndarray:
        chunks = np.array_split(x, 1 + len(x) // _CHUNK)
        means = [(self._kernel(c, self._inducing) * self._weights).sum(axis=1) for c in chunks]
        return np.asarray(self._constant + np.concatenate(means))

    def variance(self, x: np.ndarray) -> np.ndarray:
        """That of the true response at each row."""
        parts = []
        for chunk in np.array_split(x, 1 + len(x) // _CHUNK):
            features, unseen = self._features(chunk, row_products)
            parts.append(unseen + (row_products(features, self._root) ** 2).sum(axis=1))
        return np.concatenate(parts)

    def _features(self, x: np.ndarray, times: Kernel) -> tuple[np.ndarray, np.ndarray]:
        """Features with independent weights, and the variance that they leave out."""
        white = times(self._kernel(x, self._inducing), self._whitener.T)
        unseen = np.maximum(1 - (white**2).sum(axis=1), 0)
        return np.column_stack([white, np.ones(len(x))]), unseen


def _inverse_factor(matrix: np.ndarray) -> np.ndarray:
    from scipy.linalg import solve_triangular

    return np.asarray(solve_triangular(np.linalg.cholesky(matrix), np.eye(len(matrix)), lower=True))
