"""`patience`: whether the latest evaluations, taken together, improved the front."""

import numpy as np

from optfw.numerics.dominance import first_front
from optfw.numerics.progress import progress

# A real gain: in hypervolume, with the front scaled to 0..1; and in a single objective's value.
_OF_THE_VOLUME, _OF_THE_VALUE = 1e-3, 1e-4
# A value that tends to zero keeps gaining in relative terms. So a gain must also exceed this share
# of the total improvement so far.
_NEGLIGIBLE = 1e-9
_FIRST_VALUES = 16


class Patience:
    """Compares the front with that of `length` evaluations ago.

    Its answer depends only on the rows, not on the pieces in which they came.

    Args:
        length: the evaluations that may pass without gain.
        any_gain: every new design on the front counts. That can still be told after a grid has
            dropped the designs that left the front.
    """

    def __init__(self, length: int, objectives: int, any_gain: bool) -> None:
        self._length, self._any_gain = length, any_gain
        self._before = self._recent = np.empty((0, objectives))
        self._places = np.empty(0, dtype=np.int64)
        self._first_values: list[float] = []

    def see(self, places: np.ndarray, points: np.ndarray) -> None:
        """Take in the objectives of feasible designs, with their rising places in the run."""
        self._first_values += points[: _FIRST_VALUES - len(self._first_values), 0].tolist()
        self._places = np.append(self._places, places)
        self._recent = np.vstack([self._recent, points])

    def is_over(self, count: int) -> bool:
        """After `count` evaluations. It is never over until a feasible design is that old."""
        if old := int(self._places.searchsorted(count - self._length)):
            before = np.vstack([self._before, self._recent[:old]])
            self._before = before[first_front(before)]
            self._places, self._recent = self._places[old:], self._recent[old:]
        return bool(len(self._before)) and not (len(self._recent) and self._gained())

    def _gained(self) -> bool:
        before, recent = self._before, self._recent
        if self._any_gain:
            both = np.vstack([before, recent])
            return {*map(tuple, both[first_front(both)])} != {*map(tuple, before)}
        if before.shape[1] > 1:
            return progress(before, recent) > _OF_THE_VOLUME
        best = min(before.min(), recent.min())
        descent = sorted(self._first_values)[len(self._first_values) // 4] - best
        small, large = sorted([abs(best), descent])
        least = max(_OF_THE_VALUE * small, _NEGLIGIBLE * large)
        return bool(before.min() - best > least)
