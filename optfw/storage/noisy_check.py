"""Whether fresh results of a noisy model lie too far from the stored ones to be noise."""

from collections.abc import Sequence

import numpy as np

from optfw.storage.design_index import design_keys

# One fresh result within so many standard deviations ends the check. Otherwise there are more.
_SUSPECT, FRESH_RESULTS = 4.0, 5
# Standard errors that prove a change: with a fair estimate of the noise, and with a poor one.
_CHANGED, _CHANGED_BY_FEW, _FAIR_FREEDOM = 7.0, 12.0, 5
_ROUNDING = 1e-5
_MOST_POOLED = 50


def repeated_designs(x: np.ndarray, usable: np.ndarray) -> list[np.ndarray]:
    """The positions of the results of each repeated design, the most repeated first."""
    keys = design_keys(x[usable])
    unique, counts = np.unique(keys, return_counts=True)
    order = np.argsort(-counts, kind="stable")[:_MOST_POOLED]
    return [usable[keys == unique[k]] for k in order if counts[k] > 1]


class StoredScatter:
    """One output of one design, a number or an array, and how much its results scatter."""

    def __init__(
        self,
        column: np.ndarray,
        places: np.ndarray,
        repeated: Sequence[np.ndarray],
        rounding: Sequence[float],
    ) -> None:
        """`places` are the design's results, and `repeated` those of every repeated design."""
        self._stored = _matrix(column[places])
        self._freedom = 0
        if self._stored is None:
            return
        self.mean = self._stored.mean(axis=0)
        size = float(np.linalg.norm(self.mean))
        others = [m for m in (_matrix(column[rows]) for rows in repeated) if m is not None]
        self._freedom = sum(len(matrix) - 1 for matrix in others)
        # The other designs' scatter counts as it is, or in proportion, whichever is less.
        even = sum(map(_squares, others))
        scaled = sum(_squares(m) * size**2 / ((m**2).sum(axis=1).mean() or 1.0) for m in others)
        self._pooled = float(np.sqrt(min(even, scaled) / max(self._freedom, 1)))
        self._floor = rounding[0] + (rounding[1] + _ROUNDING) * size

    def is_suspect(self, fresh: Sequence[object]) -> bool:
        """Whether one fresh result calls for more."""
        return self._differs(fresh, _SUSPECT)

    def has_changed(self, fresh: Sequence[object]) -> bool:
        """Whether several fresh results are beyond the noise, by a t-test."""
        return self._differs(fresh, _CHANGED if self._freedom >= _FAIR_FREEDOM else _CHANGED_BY_FEW)

    def _differs(self, results: Sequence[object], errors: float) -> bool:
        stored, fresh = self._stored, _matrix(results)
        if stored is None:
            return False
        if fresh is None or fresh.shape[1] != stored.shape[1]:
            return all(result is None for result in results)  # a remeshed array cannot be compared
        freedom = max(len(stored) + len(fresh) - 2, 1)
        deviation = max(np.sqrt((_squares(stored) + _squares(fresh)) / freedom), self._pooled)
        error = deviation * np.sqrt(1 / len(stored) + 1 / len(fresh))
        return bool(np.linalg.norm(fresh.mean(axis=0) - self.mean) > errors * error + self._floor)


def _matrix(cells: Sequence[object] | np.ndarray) -> np.ndarray | None:
    """Results as rows of finite numbers, or None if they are not all alike."""
    if any(cell is None or isinstance(cell, str) for cell in cells):
        return None
    rows = [np.asarray(cell, dtype=float).ravel() for cell in cells]
    if len({len(row) for row in rows}) != 1 or not np.isfinite(rows).all():
        return None
    return np.array(rows)


def _squares(matrix: np.ndarray) -> float:
    return float(((matrix - matrix.mean(axis=0)) ** 2).sum())
