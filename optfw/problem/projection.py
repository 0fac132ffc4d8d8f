"""The constraints on inputs as smooth conditions, and Newton's method to meet them."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from optfw.problem.compiled import CompiledProblem
from optfw.problem.constraint import ROUNDING
from optfw.problem.declaration import Declaration
from optfw.problem.expression import Values
from optfw.problem.jacobians import ChainRule
from optfw.problem.variables import Discrete, Real

_ITERATIONS = 36
# Every so often the active set starts anew, which frees what was held by mistake.
_CYCLE = 9
# Steps aim this far inside an inequality, as a part of the box, so that rounding cannot break it.
_INSIDE = 1e-10
_EXACT = 1e-14
_MOST_NUMBERS = 2_000_000


class Gaps(NamedTuple):
    """A row for each design, and a column for each element of each comparison.

    Attributes:
        gap: the smaller side less the larger one, which must lie between `low` and `high`.
        size: the size of the two sides, to which rounding is relative.
        exact, strict: masks of the equalities without a tolerance of their own, and of `<`.
    """

    gap: np.ndarray
    low: np.ndarray
    high: np.ndarray
    size: np.ndarray
    exact: np.ndarray
    strict: np.ndarray


class Relaxation:
    """A space in which Integer and Discrete variables take any value between their bounds.

    A point is an encoded design, except that it holds the value of a Discrete variable.

    Attributes:
        columns: the variables that have an order, and that a constraint on inputs reads.
        lower, upper: the bounds of a point.
        logarithmic: mask of the variables that are searched by ratios.
    """

    def __init__(self, problem: Declaration, compiled: CompiledProblem) -> None:
        self._space = space = problem.space
        self._compiled = compiled
        self._comparisons = [c for rule in compiled.input_constraints for c in rule.comparisons]
        read = set().union(*(constraint.names for constraint in compiled.input_constraints))
        for name in reversed(compiled.formulas):
            read |= compiled.formulas[name].names if name in read else set()
        self._formulas = [name for name in compiled.formulas if name in read]
        read.update(e for name in read & problem.arrays.keys() for e in problem.arrays[name])
        self.is_read = np.array([name in read for name in space.names], dtype=bool)
        self.columns = np.flatnonzero(self.is_read & ~space.is_choice)
        self._chain_rule = ChainRule(problem, compiled, self.columns.tolist())
        self._listed = {
            column: np.array(variable.values, dtype=float)
            for column, variable in enumerate(space.variables)
            if isinstance(variable, Discrete)
        }
        self.lower, self.upper = self.points(np.array([space.lower, space.upper]))
        self.logarithmic = np.array([isinstance(v, Real) and v.log for v in space.variables])
        self._step = np.where(space.is_real, 0.0, 1.0)
        for column, listed in self._listed.items():
            self._step[column] = np.diff(listed).min()

    def points(self, x: np.ndarray) -> np.ndarray:
        """The points of designs."""
        points = x.copy()
        for column, listed in self._listed.items():
            points[:, column] = listed[x[:, column].astype(np.intp)]
        return points

    def designs(self, points: np.ndarray) -> np.ndarray:
        """The designs nearest to points."""
        x = points.copy()
        for column, listed in self._listed.items():
            x[:, column] = np.interp(points[:, column], listed, np.arange(len(listed)))
        return self._space.snap(x)

    def holds(self, points: np.ndarray) -> np.ndarray:
        """Mask of the points that lie within the bounds and break nothing."""
        gaps = self._gaps(self._values(points), len(points))
        slack = ROUNDING * gaps.size
        broken = (gaps.gap > gaps.high + slack) | (gaps.gap < gaps.low - slack)
        return ~(broken | np.isnan(gaps.gap)).any(axis=1) & (
            (points >= self.lower) & (points <= self.upper)
        ).all(axis=1)

    def misses_linear_equality(self, x: np.ndarray) -> np.ndarray:
        """Mask of the designs that do not meet a linear equality to rounding."""
        if not self._linear.any():
            return np.zeros(len(x), dtype=bool)
        gaps = self._gaps(self._values(self.points(x)), len(x))
        return np.asarray((np.abs(gaps.gap) > 1e-12 * gaps.size)[:, self._linear].any(axis=1))

    def project(self, x: np.ndarray, reals_only: bool = False) -> np.ndarray:
        """Points near these designs that meet the constraints, as far as Newton's method gets."""
        points = self.points(x)
        free = self._space.is_real[self.columns] | (not reals_only)
        if free.any() and len(x):
            rows = len(self._linear)
            size = max(1, _MOST_NUMBERS // (max(rows, len(free)) * len(free)))
            with np.errstate(all="ignore"):
                for start in range(0, len(x), size):
                    self._newton(points[start : start + size], free)
        return points

    @cached_property
    def _linear(self) -> np.ndarray:
        """Mask of the exact equalities whose slopes are the same at random values of the reals."""
        x = self._space.sample(4, np.random.default_rng(0))
        x = np.where(self._space.is_real, x, x[0])
        values = self._values(self.points(x))
        gaps, slopes = self._gaps(values, 4), self._slopes(values, 4)
        slopes = slopes[:, :, self._space.is_real[self.columns]]
        same = np.isclose(slopes, slopes[0], rtol=1e-9, atol=0).all(axis=(0, 2))
        return np.asarray(gaps.exact[0] & same & slopes[0].any(axis=1))

    def _newton(self, points: np.ndarray, free: np.ndarray) -> None:
        """Least-norm steps on an active set, for all rows at once and in place."""
        columns = self.columns
        lower, upper = self.lower[columns], self.upper[columns]
        rows = np.arange(len(points))
        side, pull = np.zeros((2, len(points), len(self._linear)))
        held = np.zeros((len(points), len(columns)), dtype=bool)
        for iteration in range(_ITERATIONS):
            if iteration % _CYCLE == 0:
                side[:], pull[:], held[:] = 0.0, 0.0, False
            values = self._values(points[rows])
            gaps = self._gaps(values, len(rows))
            slack = (
                np.where(gaps.exact, _EXACT, np.where(gaps.strict, -3 * ROUNDING, 0)) * gaps.size
            )
            broken = (gaps.gap > gaps.high + slack) | (gaps.gap < gaps.low - slack)
            todo = broken.any(axis=1)
            if not todo.any():
                return
            slopes = np.nan_to_num(self._slopes(values, len(rows))[todo], posinf=0.0, neginf=0.0)
            rows, gaps = rows[todo], Gaps(*(part[todo] for part in gaps))
            now = points[np.ix_(rows, columns)]
            reach = np.where(self.logarithmic[columns], now * np.log(upper / lower), upper - lower)
            reach *= free & self._space.active(self.designs(points[rows]))[:, columns]
            normals = slopes * reach[:, None, :]
            length = np.linalg.norm(normals, axis=2)
            low, high = self._aims(gaps, length, slopes * free)
            side[rows] = np.where(gaps.gap > high, 1, np.where(gaps.gap < low, -1, side[rows]))
            active = ((side[rows] != 0) | gaps.exact) & (length > 0) & np.isfinite(gaps.gap)
            needed = np.where(active, (np.where(side[rows] < 0, low, high) - gaps.gap) / length, 0)
            normals = np.where(active[:, :, None], normals / length[:, :, None], 0.0)
            change, multipliers = _least_norm(normals * ~held[rows, None, :], needed)
            pull[rows] += multipliers
            side[rows] *= pull[rows] * side[rows] <= 0
            # A step may at most cut a variable on a log scale to a tenth.
            moved = np.maximum(
                now + change * reach, np.where(self.logarithmic[columns], now / 10, -np.inf)
            )
            held[rows] |= (moved < lower) | (moved > upper)
            points[np.ix_(rows, columns)] = np.clip(
                np.where(np.isnan(moved), now, moved), lower, upper
            )
            rows = rows[(broken[todo] & active).any(axis=1)]  # others have nothing to move
            if not len(rows):
                return

    def _aims(
        self, gaps: Gaps, length: np.ndarray, slopes: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The limits of each gap, drawn in a little. `<` on whole numbers needs a whole step."""
        inside = _INSIDE * length + np.where(gaps.strict, 4 * ROUNDING, _EXACT) * gaps.size
        if gaps.strict.any():
            steps = np.where(slopes != 0, np.abs(slopes) * self._step[self.columns], np.inf).min(2)
            inside += np.where(gaps.strict & np.isfinite(steps), 1.001 * steps, 0.0)
        inside = np.minimum(inside, (gaps.high - gaps.low) / 2)
        return gaps.low + inside, gaps.high - inside

    def _values(self, points: np.ndarray) -> Values:
        space, compiled = self._space, self._compiled
        columns = space.decode(self.designs(points))
        for column in self.columns[~space.is_real[self.columns]].tolist():
            name = space.names[column]
            columns[name] = np.where(columns[name] == columns[name], points[:, column], np.nan)
        values = compiled.inputs(columns)
        for name in self._formulas:
            values[name] = compiled.formulas[name](values)
        return values

    def _gaps(self, values: Values, count: int) -> Gaps:
        blocks = []
        with np.errstate(all="ignore"):
            for comparison in self._comparisons:
                gap, allowance, size = comparison.gap(values)
                limit = 0.0 if comparison.exact else allowance
                low = -limit if comparison.equality else -np.inf
                block = np.empty((6, *np.broadcast_shapes(gap.shape, np.shape(limit), (1, count))))
                for place, part in enumerate(
                    (gap, low, limit, size, comparison.exact, comparison.strict)
                ):
                    block[place] = part
                blocks.append(block)
        gap, low, high, size, exact, strict = np.concatenate(blocks, axis=1).transpose(0, 2, 1)
        return Gaps(gap, low, high, size, exact > 0, strict > 0)

    def _slopes(self, values: Values, count: int) -> np.ndarray:
        """The derivatives of the gaps: designs by gaps by `columns`."""
        rule = self._chain_rule
        tangents = rule.tangents(values, {}, self._formulas)
        blocks = [
            rule.block(rule.of_gap(comparison, values, tangents), size, count)
            for comparison, size in zip(self._comparisons, self._sizes, strict=True)
        ]
        return np.concatenate(blocks, axis=1)

    @cached_property
    def _sizes(self) -> list[int]:
        """How many elements each comparison has."""
        values = self._values(self.lower[None])
        with np.errstate(all="ignore"):
            return [
                np.size(gap + limit) for gap, limit, _ in (c.gap(values) for c in self._comparisons)
            ]


def _least_norm(normals: np.ndarray, needed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each row, the shortest change with `normals @ change = needed`, and its multipliers.

    A slight damping gives the least-squares answer where the conditions conflict.
    """
    damping, across = 1e-11, normals.transpose(0, 2, 1)
    if normals.shape[1] <= normals.shape[2]:
        gram = normals @ across + damping * np.eye(normals.shape[1])
        multipliers = np.linalg.solve(gram, needed[:, :, None])
        return (across @ multipliers)[:, :, 0], multipliers[:, :, 0]
    gram = across @ normals + damping * np.eye(normals.shape[2])
    change = np.linalg.solve(gram, across @ needed[:, :, None])
    return change[:, :, 0], (normals @ np.linalg.solve(gram, change))[:, :, 0]
