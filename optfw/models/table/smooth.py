"""A Gaussian process whose leave-one-out error is not flattered by its own tuning.

Length scales and noise come from a fixed list of candidates, by restricted likelihood. The
likelihood without one setting follows from that with all of them, so each fold makes its own
choice at no further cost, and never sees the result that it is judged on.
"""

from collections.abc import Iterator

import numpy as np

from optfw.models.table.coding import Coding, Sample, Settings

FEWEST_SETTINGS = 4
MOST_SETTINGS = 1000
_NOISE_RATIOS = np.array([1e-8, 1e-6, 1e-5, 1e-4, 1e-3, 4e-3, 0.015, 0.06, 0.25, 1.0, 4.0])
_SHORTEST, _LONGEST = 0.2, 12.0  # in ranges of a factor
_CHUNK = 2000


class Smooth:
    """A Matérn 5/2 process with a constant mean and a length scale for each factor.

    Attributes:
        left_out: for each setting, what a process tuned and fitted without it predicts there.
    """

    def __init__(self, coding: Coding, sample: Sample) -> None:
        self._coding, self._codes = coding, sample.codes
        self._centre, self._spread = sample.values.mean(), sample.values.std() or 1.0
        y = (sample.means - self._centre) / self._spread
        scatter = sample.scatter / self._spread**2
        folds = np.arange(len(y))
        best, best_of_fold, left_out = np.inf, np.full(len(y), np.inf), np.zeros(len(y))
        for lengths in _candidate_lengths(*sample.codes.shape):
            kernel = self._kernel(sample.codes, sample.codes, lengths)
            cost, fold_cost, predicted, variance = _likelihoods(kernel, y, sample.counts, scatter)
            if cost.min() < best:
                best, pick = cost.min(), cost.argmin()
                self._lengths, noise, self._variance = lengths, _NOISE_RATIOS[pick], variance[pick]
            picks = fold_cost.argmin(axis=1)
            better = fold_cost[folds, picks] < best_of_fold
            best_of_fold[better] = fold_cost[folds, picks][better]
            left_out[better] = predicted[folds, picks][better]
        self.left_out = self._centre + self._spread * left_out
        kernel = self._kernel(sample.codes, sample.codes, self._lengths)
        # The border of ones estimates the constant mean along with the weights.
        self._system = np.pad(kernel + np.diag(noise / sample.counts), (0, 1), constant_values=1.0)
        self._system[-1, -1] = 0.0
        self._weights = np.linalg.solve(self._system, np.append(y, 0.0))

    def __call__(self, settings: Settings) -> np.ndarray:
        codes = self._coding(settings)
        chunks = np.array_split(codes, 1 + len(codes) // _CHUNK)
        means = [(self._reach(chunk) * self._weights).sum(axis=1) for chunk in chunks]
        return self._centre + self._spread * np.concatenate(means)

    def deviation(self, settings: Settings) -> np.ndarray:
        """The standard deviation of the true response about each prediction."""
        reach = self._reach(self._coding(settings))
        explained = (reach * np.linalg.solve(self._system, reach.T).T).sum(axis=1)
        return self._spread * np.sqrt(self._variance * np.maximum(1 - explained, 0))

    def errors(self, settings: Settings, count: int, rng: np.random.Generator) -> np.ndarray:
        """Joint draws of the true response less the prediction, shape (count, settings)."""
        codes = self._coding(settings)
        reach = self._reach(codes)
        prior = self._kernel(codes, codes, self._lengths)
        values, vectors = np.linalg.eigh(prior - reach @ np.linalg.solve(self._system, reach.T))
        sizes = self._spread * np.sqrt(self._variance * np.maximum(values, 0))
        return (rng.standard_normal((count, len(codes))) * sizes) @ vectors.T

    def _reach(self, codes: np.ndarray) -> np.ndarray:
        kernel = self._kernel(codes, self._codes, self._lengths)
        return np.column_stack([kernel, np.ones(len(codes))])

    def _kernel(self, a: np.ndarray, b: np.ndarray, lengths: np.ndarray) -> np.ndarray:
        squared = np.zeros((len(a), len(b)))
        for column, length in enumerate(lengths):
            gap = a[:, column, None] - b[:, column]
            squared += (gap**2 if column < len(self._coding.ranges) else gap != 0) / length**2
        distance = np.sqrt(5 * squared)
        return (1 + distance + 5 / 3 * squared) * np.exp(-distance)


def _candidate_lengths(settings: int, factors: int) -> Iterator[np.ndarray]:
    """Equal scales first, then unequal ones: fewer of them for a table that makes each costly."""
    for length in np.geomspace(_SHORTEST / 2, _LONGEST, 7):
        yield np.full(factors, length)
    count = min(24 * factors, 160, int(3e8 / settings**3)) if factors > 1 else 0
    for share in np.random.default_rng(0).random((count, factors)):
        yield _SHORTEST * (_LONGEST / _SHORTEST) ** np.sqrt(share)


def _likelihoods(
    kernel: np.ndarray, y: np.ndarray, counts: np.ndarray, scatter: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """For each noise ratio: -2 log likelihood; the same without each setting, and the prediction
    for that setting; and the variance of the process."""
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
