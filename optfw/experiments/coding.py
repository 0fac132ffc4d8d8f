"""Settings of the factors as rows of numbers, which is how fits see them."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from optfw.experiments.mixture import Mixture

Settings = Mapping[str, np.ndarray]
_DIGITS = 9
_OFF_CENTRE = 0.01


@dataclass(frozen=True)
class Coding:
    """A numeric factor runs from 0 to 1 over its range; a level is its position, -1 if unknown.

    A row of codes has the numeric factors first. One that never varies is coded as 0.

    Attributes:
        cube: the settings that a polynomial takes as -1 and 1, where not the ends of the range.
    """

    ranges: dict[str, tuple[float, float]]
    levels: dict[str, list[Any]]
    logarithmic: frozenset[str] = frozenset()
    cube: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    mixture: Mixture | None = None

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

    @property
    def components(self) -> tuple[str, ...]:
        return self.mixture.components if self.mixture else ()

    def __call__(self, settings: Settings) -> np.ndarray:
        columns = []
        for name, ends in self.ranges.items():
            low, high = self._warped(name, ends)
            columns.append(
                (self._warped(name, settings[name]) - low) / (high - low or abs(low) or 1.0)
            )
        for name, levels in self.levels.items():
            positions = {level: position for position, level in enumerate(levels)}
            columns.append(np.array([positions.get(v, -1) for v in settings[name].tolist()]))
        return np.column_stack(columns).astype(float)

    def scale(self, name: str) -> tuple[float, float]:
        """The origin and the step of a factor's coded unit. A share is coded as a proportion."""
        if self.mixture and name in self.components:
            return 0.0, self.mixture.total
        low, high = self._warped(name, self.cube.get(name, self.ranges[name]))
        return (low + high) / 2, (high - low) / 2 or 1.0

    def coded(self, name: str, values: np.ndarray) -> np.ndarray:
        """A numeric factor in coded units."""
        origin, step = self.scale(name)
        return (self._warped(name, values) - origin) / step

    def natural(self, name: str, coded: np.ndarray) -> np.ndarray:
        """A numeric factor in its own unit."""
        origin, step = self.scale(name)
        values = origin + step * coded
        return np.exp(values.clip(max=700)) if name in self.logarithmic else values

    def _warped(self, name: str, values: Any) -> np.ndarray:
        return np.asarray(np.log(values) if name in self.logarithmic else values)


def composite_cube(settings: Settings, coding: Coding) -> dict[str, tuple[float, float]]:
    """The factorial levels of a central composite design whose axial points lie beyond them.

    Textbooks and statistics programs code those levels as -1 and 1, and the axial points as ±α.
    """
    codes = coding(settings)[:, : len(coding.ranges)]
    away = np.abs(codes - 0.5) > _OFF_CENTRE
    varied = np.ptp(codes, axis=0) > 0
    axial = (away & varied).sum(axis=1) == 1
    cube = {}
    for column, name in enumerate(coding.ranges):
        code, values = codes[:, column], settings[name]
        ends = np.isin(rounded(code), (0, 1))
        inner = ~axial & away[:, column]
        sides = [np.flatnonzero(inner & side) for side in (code < 0.5, code > 0.5)]
        if all((axial & (rounded(code) == end)).any() for end in (0, 1)) and all(map(len, sides)):
            low, high = (rows[_commonest(code[rows])] for rows in sides)
            if abs(code[low] + code[high] - 1) < 2 * _OFF_CENTRE and not ends[low]:
                cube[name] = float(values[low]), float(values[high])
    return cube


def _commonest(values: np.ndarray) -> int:
    _, first, counts = np.unique(values, return_index=True, return_counts=True)
    return int(first[counts.argmax()])


@dataclass(frozen=True)
class Observations:
    """One response's results, with the repeats of a setting gathered.

    Attributes:
        rows, values: the trials that have a result, and that result.
        group: for each of those, the position of its setting.
        settings, codes, means, counts: one entry for each distinct setting.
        block, blocks: for each result the position of its block, and the blocks' labels.
    """

    rows: np.ndarray
    values: np.ndarray
    group: np.ndarray
    settings: dict[str, np.ndarray]
    codes: np.ndarray
    means: np.ndarray
    counts: np.ndarray
    block: np.ndarray
    blocks: list[str]

    @classmethod
    def of(
        cls,
        settings: Settings,
        results: np.ndarray,
        coding: Coding,
        blocks: np.ndarray | None = None,
    ) -> "Observations":
        rows = np.flatnonzero(~np.isnan(results))
        codes = coding(settings)[rows]
        _, first, group, counts = np.unique(
            rounded(codes), axis=0, return_index=True, return_inverse=True, return_counts=True
        )
        group, values = group.ravel(), results[rows]
        distinct = {name: column[rows[first]] for name, column in settings.items()}
        means = np.bincount(group, values) / counts
        own = [""] * len(rows) if blocks is None else blocks[rows].tolist()
        labels = {k: i for i, k in enumerate(sorted(set(own), key=lambda k: (len(k), k)))}
        block = np.array([labels[label] for label in own], dtype=int)
        return cls(rows, values, group, distinct, codes[first], means, counts, block, list(labels))

    @property
    def pure_error(self) -> tuple[float, int]:
        """The sum of squares between repeats within a block, and its degrees of freedom."""
        cell = np.unique(self.group * len(self.blocks) + self.block, return_inverse=True)[1]
        means = np.bincount(cell, self.values) / np.bincount(cell)
        return float(((self.values - means[cell]) ** 2).sum()), len(cell) - len(means)

    @property
    def is_replicated(self) -> bool:
        """Whether many settings are repeated, and not just a few centre points."""
        return bool((self.counts > 1).mean() > 1 / 3)

    @cached_property
    def block_columns(self) -> np.ndarray:
        """The blocks in sum-to-zero coding, so that the terms alone give the blocks' mean."""
        indicators = self.block[:, None] == np.arange(len(self.blocks))
        return np.asarray(indicators[:, :-1] * 1.0 - indicators[:, -1:])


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
