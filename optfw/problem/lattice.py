"""Every distinct design that some levels of the variables make, counted and numbered."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from optfw.errors import InputError
from optfw.problem.conditions import Conditions

_MOST_CELLS = 8_000_000


class TooManyCases(InputError):
    """The variables that conditions read have too many combinations to list."""


class Encoding(Protocol):
    """What a lattice reads of a `Space`, which counts its own designs with one."""

    names: tuple[str, ...]
    dimension: int
    conditions: Conditions
    orders: list[np.ndarray]
    lower: np.ndarray
    levels: np.ndarray
    inactive: np.ndarray
    is_real: np.ndarray
    is_order: np.ndarray

    def active(self, x: np.ndarray) -> np.ndarray: ...


@dataclass(frozen=True)
class _Factor:
    """The column of one variable or the columns of one permutation, and how many values it has."""

    columns: np.ndarray
    count: int
    levels: np.ndarray | None = None
    lowest: float = 0.0

    def codes(self, places: np.ndarray) -> np.ndarray:
        """The values with these numbers, a row for each column."""
        if len(self.columns) > 1:
            return nth_orders(places, len(self.columns)).T
        return (places + self.lowest if self.levels is None else self.levels[places])[None]


class Lattice:
    """The full factorial, in which an inactive variable has one level.

    The combinations of the variables that conditions read are listed as cases. Within a case,
    the other active variables are the digits of a mixed-radix number.

    Attributes:
        count: how many designs there are.
        used: the mask of the columns that are active in any of them.
    """

    def __init__(self, space: Encoding, levels: Sequence[np.ndarray] | None = None) -> None:
        """`levels` are the codes of each column; a permutation takes all its orders.

        By default they are all the values, and for a real variable, only a stand-in.
        """
        self._space = space
        factors = _factors(space, levels)
        rank = {name: place for place, name in enumerate(space.conditions.variables)}
        read = set(space.conditions.read)
        deciding = [f for f in factors if space.names[f.columns[0]] in read]
        self._digits = [f for f in factors if space.names[f.columns[0]] not in read]
        self._cases = space.inactive[None].copy()
        for factor in sorted(deciding, key=lambda f: rank.get(space.names[f.columns[0]], -1)):
            self._branch(factor)
        self._active = space.active(self._cases)
        self.used = self._active.any(axis=0)
        sizes = np.ones(len(self._cases), dtype=object)  # Python's integers do not overflow
        for factor in self._digits:
            sizes[self._active[:, factor.columns[0]]] *= factor.count
        self._ends = np.cumsum(sizes)
        self.count = int(self._ends[-1])
        if self.count < 2**63:
            self._ends = self._ends.astype(np.int64)

    def designs(self, numbers: np.ndarray) -> np.ndarray:
        """The encoded designs with these numbers, which run from 0 to below `count`."""
        x = np.empty((self._space.dimension, len(numbers)))
        case: np.ndarray | int = 0
        if self._space.conditions:
            case = np.searchsorted(self._ends, numbers, side="right")
            numbers = numbers - np.where(case > 0, self._ends[case - 1], 0)
            x[:] = self._cases[case].T
        for factor in reversed(self._digits):
            active = self._active[case, factor.columns[0]]
            radix = factor.count if active.all() else np.where(active, factor.count, 1)
            quotient = numbers // radix
            places = numbers - quotient * radix
            if factor.levels is not None and active.all():  # the quick way, for huge grids
                np.take(factor.levels, places, out=x[factor.columns[0]], mode="clip")
            else:
                x[factor.columns] = np.where(active, factor.codes(places), x[factor.columns])
            numbers = quotient
        return x.T

    def every_design(self) -> np.ndarray:
        """All the encoded designs, in order."""
        return self.designs(np.arange(self.count))

    def _branch(self, factor: _Factor) -> None:
        """Split each case in which this factor is active into one for each of its values."""
        active = self._space.active(self._cases)[:, factor.columns[0]]
        if not active.any():
            return
        count = int(active.sum()) * factor.count + int((~active).sum())
        if count * self._space.dimension > _MOST_CELLS:
            raise TooManyCases(
                "the variables that conditions read have too many combinations of levels: over "
                f"{_MOST_CELLS // self._space.dimension:,}; give them fewer levels"
            )
        copies = np.where(active, factor.count, 1)
        self._cases = np.repeat(self._cases, copies, axis=0)
        codes = factor.codes(np.tile(np.arange(factor.count), int(active.sum())))
        self._cases[np.ix_(np.repeat(active, copies), factor.columns)] = codes.T


def nth_orders(numbers: np.ndarray, size: int) -> np.ndarray:
    """The orders of `size` items that have these places in dictionary order, by Lehmer codes."""
    orders = np.zeros((len(numbers), size), dtype=np.int64)
    for place in range(size - 2, -1, -1):
        numbers, orders[:, place] = np.divmod(numbers, size - place)
        orders[:, place + 1 :] += orders[:, place + 1 :] >= orders[:, place, None]
    return orders


def _factors(space: Encoding, levels: Sequence[np.ndarray] | None) -> list[_Factor]:
    factors = [_Factor(columns, math.factorial(len(columns))) for columns in space.orders]
    for column in np.flatnonzero(~space.is_order).tolist():
        own = None if levels is None else levels[column]
        most = 2 if space.is_real[column] else space.levels[column]
        count = int(most) if own is None else len(own)
        factors.append(_Factor(np.array([column]), count, own, space.lower[column]))
    return sorted(factors, key=lambda factor: int(factor.columns[0]))
