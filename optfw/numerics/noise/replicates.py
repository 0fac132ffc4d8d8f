"""The results of one response, grouped by design."""

from typing import NamedTuple

import numpy as np

# Repeats that differ by less than this share of their value differ by rounding alone.
_ROUNDING = 1e-8
_ENOUGH_TIES, _ENOUGH_TIES_OF_COARSE_VALUES = 2, 30


class Replicates(NamedTuple):
    """For each design: how many results it has, their mean, and their squared deviations.

    `later` is the mean without the first result, which is the one that made the design stand out.
    """

    results: np.ndarray
    mean: np.ndarray
    squares: np.ndarray
    later: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray, design: np.ndarray, designs: int) -> "Replicates":
        """Group values by the design that each belongs to. Those not finite are left out."""
        known = np.isfinite(values)
        values, design = values[known], design[known]
        count = np.bincount(design, minlength=designs)
        first = np.full(designs, np.nan)
        seen, places = np.unique(design, return_index=True)
        first[seen] = values[places]
        offsets = values - first[design]
        total = np.bincount(design, offsets, designs)
        shift = total / np.maximum(count, 1)
        squares = np.bincount(design, (offsets - shift[design]) ** 2, designs)
        return cls(count, first + shift, squares, first + total / np.maximum(count - 1, 1))

    def take(self, rows: np.ndarray) -> "Replicates":
        return Replicates(*(column[rows] for column in self))

    @property
    def freedom(self) -> np.ndarray:
        """The degrees of freedom that each design gives an estimate of the noise."""
        return np.maximum(self.results - 1, 0)

    @property
    def scatters(self) -> bool:
        """Whether the results of some design differ."""
        return bool((np.sqrt(self.squares) > _ROUNDING * np.abs(self.mean)).any())

    @property
    def is_exact(self) -> bool:
        """Whether enough repeats agree to rule out noise. Coarse readings can agree by chance."""
        means = self.mean[self.results > 0]
        coarse = 2 * len(np.unique(means)) <= len(means) or all(
            float(f"{value:.5g}") == value for value in means[:50].tolist()
        )
        enough = _ENOUGH_TIES_OF_COARSE_VALUES if coarse else _ENOUGH_TIES
        return not self.scatters and self.freedom.sum() >= enough
