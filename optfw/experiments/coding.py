"""Settings of the factors as rows of numbers, which is how fits see them."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

Settings = Mapping[str, np.ndarray]
_DIGITS = 9


@dataclass(frozen=True)
class Coding:
    """A numeric factor runs from 0 to 1 over its range; a level is its position, -1 if unknown.

    A row of codes has the numeric factors first. One that never varies is coded as 0.
    """

    ranges: dict[str, tuple[float, float]]
    levels: dict[str, list[Any]]
    logarithmic: frozenset[str] = frozenset()

    @classmethod
    def spanning(cls, settings: Settings, logarithmic: Collection[str] = ()) -> "Coding":
        """The coding of these settings. Columns of objects are categorical."""
        ranges = {
            name: (float(column.min()), float(column.max()))
            for name, column in settings.items()
            if column.dtype != object
        }
        levels = {
            k: list(dict.fromkeys(v.tolist())) for k, v in settings.items() if k not in ranges
        }
        return cls(
            ranges, levels, frozenset(k for k in ranges if k in logarithmic and ranges[k][0] > 0)
        )

    @property
    def names(self) -> list[str]:
        return [*self.ranges, *self.levels]

    def __call__(self, settings: Settings) -> np.ndarray:
        columns = []
        for name, ends in self.ranges.items():
            warp: Any = np.log if name in self.logarithmic else np.asarray
            low, high = warp(ends)
            columns.append((warp(settings[name]) - low) / (high - low or abs(low) or 1.0))
        for name, levels in self.levels.items():
            positions = {level: position for position, level in enumerate(levels)}
            columns.append(np.array([positions.get(v, -1) for v in settings[name].tolist()]))
        return np.column_stack(columns).astype(float)


@dataclass(frozen=True)
class Observations:
    """One response's results, with the repeats of a setting gathered.

    Attributes:
        rows, values: the trials that have a result, and that result.
        group: for each of those, the position of its setting.
        settings, codes, means, counts: one entry for each distinct setting.
    """

    rows: np.ndarray
    values: np.ndarray
    group: np.ndarray
    settings: dict[str, np.ndarray]
    codes: np.ndarray
    means: np.ndarray
    counts: np.ndarray

    @classmethod
    def of(cls, settings: Settings, results: np.ndarray, coding: Coding) -> "Observations":
        rows = np.flatnonzero(~np.isnan(results))
        codes = coding(settings)[rows]
        _, first, group, counts = np.unique(
            rounded(codes), axis=0, return_index=True, return_inverse=True, return_counts=True
        )
        group, values = group.ravel(), results[rows]
        distinct = {name: column[rows[first]] for name, column in settings.items()}
        means = np.bincount(group, values) / counts
        return cls(rows, values, group, distinct, codes[first], means, counts)

    @property
    def scatter(self) -> np.ndarray:
        """For each setting, the sum of squares of its repeats about their mean."""
        return np.bincount(self.group, (self.values - self.means[self.group]) ** 2)


def rounded(codes: np.ndarray) -> np.ndarray:
    """Codes that are equal where settings differ by rounding alone."""
    return codes.round(_DIGITS) + 0.0


def take(settings: Settings, rows: Any) -> dict[str, np.ndarray]:
    """Some rows of every column."""
    return {name: column[rows] for name, column in settings.items()}


def joined(*parts: Settings) -> dict[str, np.ndarray]:
    """The rows of several sets of columns, in the columns and types of the first."""
    return {
        name: np.concatenate([part[name].astype(column.dtype) for part in parts])
        for name, column in parts[0].items()
    }
