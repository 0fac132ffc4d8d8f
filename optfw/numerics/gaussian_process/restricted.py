"""A Gaussian process whose leave-one-out error is not flattered by its own tuning.

Length scales and noise come from a fixed list of candidates, by restricted likelihood. The
likelihood without one point follows from that with all of them, so each fold makes its own
choice at no further cost, and never sees the result that it is judged on.
"""

from collections.abc import Iterator

import numpy as np

from optfw.numerics.gaussian_process.base import GaussianProcess, matern

_NOISE_RATIOS = np.array([1e-8, 1e-6, 1e-5, 1e-4, 1e-3, 4e-3, 0.015, 0.06, 0.25, 1.0, 4.0])
_SHORTEST, _LONGEST = 0.2, 12.0  # in ranges of a factor
_CHUNK = 2000
# Beyond this many points, a subset of them tries all candidates, and passes on its best.
_MANY, _SUBSET = 250, 150


class RestrictedGP(GaussianProcess):
    """A constant mean and a length scale for each column, by restricted maximum likelihood (REML).

    Args:
        x: distinct points. The first `numeric` columns span about 0 to 1; the others are labels.
        values, group: the observations, and for each the row of `x` where it was made.

    Attributes:
        left_out: for each point, what a process tuned and fitted without it predicts there.
        noise_ratio: the variance of one observation over that of the process.
    """

    lengths: np.ndarray

    def __init__(self, x: np.ndarray, values: np.ndarray, group: np.ndarray, numeric: int) -> None:
        self._x, self._numeric = x, numeric
        self._centre, self._spread = values.mean(), values.std() or 1.0
        counts = np.bincount(group)
        means = np.bincount(group, values) / counts
        y = (means - self._centre) / self._spread
        scatter = np.bincount(group, (values - means[group]) ** 2) / self._spread**2
        folds = np.arange(len(y))
        best, best_of_fold, left_out = np.inf, np.full(len(y), np.inf), np.zeros(len(y))
        candidates = list(_candidate_lengths(*x.shape))
        if len(x) > _MANY and x.shape[1] > 1:
            some = np.random.default_rng(0).permutation(len(x))[:_SUBSET]
            pilot = RestrictedGP(x[some], means[some], np.arange(_SUBSET), numeric)
            candidates += [pilot.lengths * factor for factor in (0.7, 1.0, 1.4)]
        for lengths in candidates:
            kernel = self._kernel(x, x, lengths)
            cost, fold_cost, predicted, variance = _likelihoods(kernel, y, counts, scatter)
            if cost.min() < best:
                best, pick = cost.min(), cost.argmin()
                self.lengths, noise, self._variance = lengths, _NOISE_RATIOS[pick], variance[pick]
            picks = fold_cost.argmin(axis=1)
            better = fold_cost[folds, picks] < best_of_fold
            best_of_fold[better] = fold_cost[folds, picks][better]
            left_out[better] = predicted[folds, picks][better]
        self.noise_ratio = float(noise)
        self.noise = float(self._spread * np.sqrt(self._variance * noise))
        self.left_out = self._centre + self._spread * left_out
        kernel = self._kernel(x, x, self.lengths)
        # The border of ones estimates the constant mean along with the weights.
        self._system = np.pad(kernel + np.diag(noise / counts), (0, 1), constant_values=1.0)
        self._system[-1, -1] = 0.0
        self._weights = np.linalg.solve(self._system, np.append(y, 0.0))

    def mean(self, x: np.ndarray) -> np.ndarray:
        """The posterior mean alone, which is much cheaper than `predict`."""
        chunks = np.array_split(x, 1 + len(x) // _CHUNK)
        means = [(self._cross(chunk) * self._weights).sum(axis=1) for chunk in chunks]
        return self._centre + self._spread * np.concatenate(means)

    def predict(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        cross = self._cross(x)
        explained = (cross * np.linalg.solve(self._system, cross.T).T).sum(axis=1)
        mean = self._centre + self._spread * (cross * self._weights).sum(axis=1)
        return mean, self._spread * np.sqrt(self._variance * np.maximum(1 - explained, 0))

    def errors(self, x: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
        """Joint draws of the true response less the mean, shape (count, points)."""
        cross, prior = self._cross(x), self._kernel(x, x, self.lengths)
        values, vectors = np.linalg.eigh(prior - cross @ np.linalg.solve(self._system, cross.T))
        sizes = self._spread * np.sqrt(self._variance * np.maximum(values, 0))
        return (rng.standard_normal((count, len(x))) * sizes) @ vectors.T

    def kernel(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """The tuned correlation between each row of `a` and each of `b`."""
        return self._kernel(a, b, self.lengths)

    def _cross(self, x: np.ndarray) -> np.ndarray:
        kernel = self._kernel(x, self._x, self.lengths)
        return np.column_stack([kernel, np.ones(len(x))])

    def _kernel(self, a: np.ndarray, b: np.ndarray, lengths: np.ndarray) -> np.ndarray:
        squared = np.zeros((len(a), len(b)))
        for column, length in enumerate(lengths):
            gap = a[:, column, None] - b[:, column]
            squared += (gap**2 if column < self._numeric else gap != 0) / length**2
        distance = np.sqrt(5 * squared)
        return matern(distance, np.exp(-distance), 0.0)


def _candidate_lengths(points: int, columns: int) -> Iterator[np.ndarray]:
    """Equal scales first, then unequal ones: fewer of them for a table that makes each costly."""
    for length in np.geomspace(_SHORTEST / 2, _LONGEST, 7):
        yield np.full(columns, length)
    count = min(24 * columns, 160, int(3e8 / points**3)) if columns > 1 else 0
    for share in np.random.default_rng(0).random((count, columns)):
        yield _SHORTEST * (_LONGEST / _SHORTEST) ** np.sqrt(share)


def _likelihoods(
    kernel: np.ndarray, y: np.ndarray, counts: np.ndarray, scatter: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """For each noise ratio: -2 log likelihood; the same without each point, and the prediction
    for that point; and the variance of the process."""
    weights = np.sqrt(counts)
    values, vectors = np.linalg.eigh(kernel * np.outer(weights, weights))
    inverse = 1 / (np.maximum(values, 0)[:, None] + _NOISE_RATIOS)
    ones, data = vectors.T @ weights, vectors.T @ (weights * y)
    total = ones**2 @ inverse
    centred = data[:, None] - ones[:, None] * ((ones * data) @ inverse / total)
    gradient = vectors @ (centred * inverse)
    precision = vectors**2 @ inverse - (vectors @ (ones[:, None] * inverse)) ** 2 / total
    precision = np.maximum(precision, 1e-12)

    misfit = (centred**2 * inverse).sum(axis=0) + scatter.sum() / _NOISE_RATIOS
    repeats, freedom = (counts - 1)[:, None], counts.sum() - 1
    volume = np.log(total) - np.log(inverse).sum(axis=0) + repeats.sum() * np.log(_NOISE_RATIOS)
    fold_misfit = misfit - gradient**2 / precision - scatter[:, None] / _NOISE_RATIOS
    fold_volume = volume + np.log(precision) - repeats * np.log(_NOISE_RATIOS)
    return (
        freedom * np.log(np.maximum(misfit, 1e-12)) + volume,
        (freedom - counts[:, None]) * np.log(np.maximum(fold_misfit, 1e-12)) + fold_volume,
        y[:, None] - gradient / precision / weights[:, None],
        misfit / freedom,
    )
