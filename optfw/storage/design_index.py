"""Finding designs that were evaluated before, without a Python object for each."""

import numpy as np

_MULTIPLIERS = (np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB))
_SHIFTS = (np.uint64(30), np.uint64(27), np.uint64(31))
_GROWTH = 8


def design_keys(x: np.ndarray) -> np.ndarray:
    """A 64-bit key for each row, by SplitMix64's mixing. Distinct rows share one in 2^64 cases."""
    salts = np.arange(1, x.shape[1] + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    bits = np.ascontiguousarray(x).view(np.uint64) + salts
    bits = (bits ^ (bits >> _SHIFTS[0])) * _MULTIPLIERS[0]
    bits = (bits ^ (bits >> _SHIFTS[1])) * _MULTIPLIERS[1]
    return (bits ^ (bits >> _SHIFTS[2])).sum(axis=1, dtype=np.uint64)


class DesignIndex:
    """Keys to evaluation numbers, in a few sorted runs that are merged as they grow."""

    def __init__(self) -> None:
        self._runs: list[tuple[np.ndarray, np.ndarray]] = []

    def find(self, keys: np.ndarray) -> np.ndarray:
        """The number of each key, or -1."""
        numbers = np.full(len(keys), -1, dtype=np.int64)
        for known, known_numbers in self._runs:
            places = np.minimum(known.searchsorted(keys), len(known) - 1)
            hit = known[places] == keys
            numbers[hit] = known_numbers[places[hit]]
        return numbers

    def add(self, keys: np.ndarray, numbers: np.ndarray) -> None:
        """Remember new keys."""
        if len(keys) == 0:
            return
        while self._runs and len(self._runs[-1][0]) < _GROWTH * len(keys):
            known, known_numbers = self._runs.pop()
            keys, numbers = np.concatenate([known, keys]), np.concatenate([known_numbers, numbers])
        order = np.argsort(keys, kind="stable")
        self._runs.append((keys[order], numbers[order]))
