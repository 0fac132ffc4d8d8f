"""Mixtures: factors that are the shares of a blend, and so add up to a fixed total."""

import ast
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from optfw.errors import InputError, check_known
from optfw.problem.constraint import Constraint
from optfw.problem.expression import parse
from optfw.problem.quantities import without_units
from optfw.problem.variables import Choice, Discrete, Variable, is_number

# Shares that are written as 0.33 or 0.17 miss their total by up to this part of it.
_ROUNDED = 0.0201
_USUAL_TOTALS = (1.0, 100.0)


@dataclass(frozen=True)
class Mixture:
    """The components of a blend, and the total of their shares."""

    components: tuple[str, ...]
    total: float

    def __str__(self) -> str:
        return f"{' + '.join(self.components)} == {self.total:.12g}"

    def off_total(self, settings: Mapping[str, np.ndarray]) -> np.ndarray:
        """Mask of the settings that miss the total by more than rounding."""
        return np.abs(self._sums(settings) - self.total) > _ROUNDED * self.total

    def exact(self, settings: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        """The settings, with what rounding lost given to the share that has most room for it."""
        shares = np.column_stack([settings[name] for name in self.components])
        lost = self.total - shares.sum(axis=1)
        lost[np.abs(lost) < 1e-9 * self.total] = 0
        room = np.minimum(shares.max(axis=0) - shares, shares - shares.min(axis=0))
        shares[np.arange(len(shares)), room.argmax(axis=1)] += lost
        return {**settings, **dict(zip(self.components, shares.T, strict=True))}

    def _sums(self, settings: Mapping[str, np.ndarray]) -> np.ndarray:
        return np.asarray(np.sum([settings[name] for name in self.components], axis=0))


def find_mixture(
    components: Sequence[str] | Literal[False] | None,
    total: float | None,
    stated: Mixture | None,
    settings: Mapping[str, np.ndarray],
    declared: Mapping[str, Variable],
) -> Mixture | None:
    """The mixture of a table: as its user gives it, as a constraint states it, or as tested."""
    numeric = [name for name, column in settings.items() if column.dtype != object]
    if components is False or (components is None and total is None):
        if total is not None:
            raise InputError("total is for a mixture; leave it out, or name the mixture")
        return None if components is False else tested_mixture(settings) or stated
    if components is None:
        found = stated or tested_mixture(settings)
        components = found.components if found else numeric
    check_known("numeric factor in the mixture", components, numeric)
    if len(components) < 2:
        raise InputError("a mixture needs at least two components")
    if total is not None:
        total = _check_total(total)
    elif stated and set(stated.components) == set(components):
        total = stated.total
    elif len(settings[components[0]]):
        total = _usual_total(float(np.median(np.sum([settings[k] for k in components], axis=0))))
    else:
        total = total_within([declared[name] for name in components if name in declared])
    return Mixture(tuple(components), total)


def stated_mixture(constraints: Mapping[str, str], factors: Collection[str]) -> Mixture | None:
    """The mixture that a constraint such as `wax + oil + gum == 1` states, if there is one."""
    for text in constraints.values():
        constraint = Constraint(without_units(text), ())
        if constraint.has_equality and len(constraint.sides) == 1:
            sides = [parse(side.text) for side in constraint.sides[0]]
            for summed, total in (sides, sides[::-1]):
                names = _summands(summed)
                value = total.value if isinstance(total, ast.Constant) else None
                distinct = len(set(names).intersection(factors)) == len(names) > 1
                if distinct and isinstance(value, int | float) and value > 0:
                    return Mixture(tuple(names), float(value))
    return None


def _summands(node: ast.expr) -> list[str]:
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add):
        return _summands(node.left) + _summands(node.right)
    return [node.id if isinstance(node, ast.Name) else ""]


def tested_mixture(settings: Mapping[str, np.ndarray]) -> Mixture | None:
    """The factors whose sum is the same in every trial, if there are such."""
    shares = {
        name: column
        for name, column in settings.items()
        if column.dtype != object and len(column) and column.min() >= 0 and np.ptp(column)
    }
    if len(shares) < 2:
        return None
    matrix = np.unique(np.column_stack(list(shares.values())), axis=0)
    # The direction in which the trials do not vary has equal weights on the components.
    sizes = matrix.std(axis=0)
    flattest = np.linalg.eigh(np.corrcoef(matrix.T))[1][:, 0]
    for chosen in (np.abs(flattest) > 0.02, np.ones(len(sizes), dtype=bool)):
        count, sums = int(chosen.sum()), matrix[:, chosen].sum(axis=1)
        if count < 2 or len(matrix) < max(count, 3):
            continue
        total = _usual_total(float(np.median(sums)))
        least_range = np.ptp(matrix[:, chosen], axis=0).min()
        steady = np.abs(sums - total).max() <= min(_ROUNDED * total, 0.06 * least_range)
        if steady and (count > 2 or total in _USUAL_TOTALS):
            return Mixture(tuple(np.array(list(shares))[chosen].tolist()), total)
    return None


def _usual_total(total: float) -> float:
    """1 or 100 for a sum that misses one of them by no more than rounded thirds do."""
    near = (usual for usual in _USUAL_TOTALS if abs(total - usual) <= 0.0011 * usual)
    return next(near, float(f"{total:.10g}"))


def _check_total(total: object) -> float:
    """The total of a mixture, as a user gave it."""
    if not is_number(total) or not isinstance(total, int | float) or not 0 < total < np.inf:
        raise InputError(f"total must be a number above zero, such as 1 or 100, not {total!r}")
    return float(total)


def total_within(shares: Sequence[Variable]) -> float:
    """The usual total, 1 or 100, that shares within these bounds can reach."""
    low, high = np.array([_bounds(share) for share in shares] or [(0, 2)], dtype=float).T
    if low.min() < 0:
        raise InputError("a share of a mixture cannot be negative; name the shares under mixture")
    for total in _USUAL_TOTALS[::-1]:
        if low.sum() < total < high.sum():
            return total
    raise InputError(
        f"these shares add up to between {low.sum():g} and {high.sum():g}, which is neither "
        "1 nor 100; give the total of the mixture"
    )


def bounds(variables: Sequence[Variable], components: Sequence[str]) -> np.ndarray:
    """The lower bounds of these shares, and their upper bounds."""
    by_name = {variable.name: variable for variable in variables}
    return np.array([_bounds(by_name[name]) for name in components], dtype=float).T


def _bounds(share: Variable) -> tuple[float, float]:
    if isinstance(share, Discrete | Choice):
        return min(share.values), max(share.values)
    return share.low, share.high


def projected(shares: np.ndarray, low: np.ndarray, high: np.ndarray, total: float) -> np.ndarray:
    """The nearest blends within the bounds, by bisection on a shift of all the shares."""
    span = high - low
    below, above = np.full(len(shares), -2.0), np.full(len(shares), 2.0)
    for _ in range(55):
        shift = (below + above) / 2
        blends = (shares + shift[:, None] * span).clip(low, high)
        short = blends.sum(axis=1) < total
        below, above = np.where(short, shift, below), np.where(short, above, shift)
    return np.asarray(blends)
