"""Constraints: an expression's margin in the user's units, and its scaled violation."""

import ast
import re
from collections.abc import Collection
from functools import cached_property, reduce
from typing import Any

import numpy as np

from optfw.errors import InputError
from optfw.problem.array_functions import ARRAY_FUNCTIONS, check_lengths, formula_parameters
from optfw.problem.element_labels import element_labels
from optfw.problem.expression import Expression, Values, parse

ROUNDING = 1e-9
DEFAULT_EQUALITY_TOLERANCE = 1e-4
# A bare `g <= 0` has no size to be relative to, so it is exact. This keeps `g < 0` strict.
_ROUNDING_AT_ZERO = float(np.finfo(float).tiny)
_LARGEST_VIOLATION = 1e12
_AS_A_MARGIN = (
    "a constraint needs a margin, so write 'a <= 1 or b <= 2' as 'min(a - 1, b - 2) <= 0', and a "
    "rule on an option like \"thickness >= (2 if material == 'steel' else 3)\""
)
_PLUS_MINUS = re.compile(r"±|\+/-|\+-")


class Constraint:
    """One named condition: `a <= b`, `a >= b`, a chain of those, or `a == b +- tolerance`.

    On an array it holds for every element: the margin is the worst, and violations add up.

    Attributes:
        comparisons: the links of its chain.
        sides: the two sides of each comparison, the one that must be smaller first.
        has_equality: one of the comparisons is `==`.
        one_sided_count: the number of comparisons, where an equality counts as two.
    """

    def __init__(self, text: str, constants: Collection[str]) -> None:
        """`constants` are the names whose value is the same in every call."""
        self.text = text
        condition, tolerance = text, None
        if isinstance(text, str) and "==" in text and _PLUS_MINUS.search(text):
            condition, tolerance = _PLUS_MINUS.split(text, maxsplit=1)
        self.comparisons = _links(parse(condition), tolerance, constants)
        self.sides = [(link.small, link.large) for link in self.comparisons]
        self.has_equality = any(link.equality for link in self.comparisons)
        self.one_sided_count = sum(1 + link.equality for link in self.comparisons)
        self.expressions = [e for link in self.comparisons for e in link.expressions]
        self.names: set[str] = set().union(*(e.names for e in self.expressions))

    def measure(self, values: Values, count: int) -> tuple[np.ndarray, np.ndarray]:
        """The margin (negative only if broken, NaN if undefined) and the scaled violation."""
        margin, violation = np.empty(count), np.zeros(count)
        self.measure_into(values, margin, violation)
        return margin, violation

    def measure_into(self, values: Values, margin: np.ndarray, violation: np.ndarray) -> None:
        """Write the margin, and add to the violation, in place."""
        with np.errstate(all="ignore"):
            self.comparisons[0].measure_into(values, margin, violation)
            for link in self.comparisons[1:]:
                other = np.empty_like(margin)
                link.measure_into(values, other, violation)
                np.minimum(margin, other, out=margin)

    def broken(self, values: Values, count: int) -> np.ndarray:
        """Mask of the designs that `measure` would give a negative margin."""
        with np.errstate(all="ignore"):
            if len(self.comparisons) > 1:
                return self.measure(values, count)[0] < 0
            margin, _, rounding = self.comparisons[0].margin(values, np.empty(count))
            if margin.ndim == 1:
                return np.less(margin, -rounding)
            return np.less(margin, -rounding).any(axis=0) & ~np.isnan(margin).any(axis=0)

    def governing(self, values: Values, count: int) -> list[str]:
        """For each design, the element with the worst margin, or "" if that is no array's."""
        labels, worst = [""] * count, np.full(count, np.inf)
        for link in self.comparisons:
            with np.errstate(all="ignore"):
                margins = link.margin(values, np.empty(count))[0]
            if not len(margins):
                continue
            ranked = np.where(np.isnan(margins), -np.inf, np.atleast_2d(margins))
            # The side that varies names the element, rather than its limit.
            sides = sorted([link.small, link.large], key=lambda side: side is link.limit)
            names = element_labels(sides, values, len(ranked))
            for row in np.flatnonzero(ranked.min(axis=0) < worst).tolist():
                labels[row] = names(int(ranked[:, row].argmin())) if margins.ndim == 2 else ""
            worst = np.minimum(worst, ranked.min(axis=0))
        return labels

    def excesses(self, values: Values, count: int) -> list[np.ndarray]:
        """A column for each one-sided comparison and element: smooth, and at most 0 if met."""
        return [column for block in self.excess_blocks(values, count) for column in block]

    def excess_blocks(self, values: Values, count: int) -> list[np.ndarray]:
        """`excesses` as one array for each one-sided comparison, of shape (elements, designs)."""
        with np.errstate(all="ignore"):
            sides = [
                np.atleast_2d(side) for link in self.comparisons for side in link.excesses(values)
            ]
        return [np.full((len(side), count), side) for side in sides]

    def excess_units(self, values: Values) -> np.ndarray:
        """For each column of `excesses`, how much of the margin one unit of it is."""
        with np.errstate(all="ignore"):
            sides = [(link, side) for link in self.comparisons for side in link.excesses(values)]
        units = [np.atleast_2d(link.unit() + np.zeros(np.shape(side))) for link, side in sides]
        return np.concatenate([unit[:, 0] for unit in units])


def _links(tree: ast.expr, tolerance: str | None, constants: Collection[str]) -> list["Comparison"]:
    if isinstance(tree, ast.BoolOp) and isinstance(tree.op, ast.And):
        return [link for part in tree.values for link in _links(part, tolerance, constants)]
    if not isinstance(tree, ast.Compare) or not all(
        isinstance(op, ast.Lt | ast.LtE | ast.Gt | ast.GtE | ast.Eq) for op in tree.ops
    ):
        Expression(tree)  # forbidden syntax gives the more useful error
        logical = isinstance(tree, ast.BoolOp | ast.Compare)
        raise InputError(
            f"{ast.unparse(tree)!r} is not a comparison with <=, >= or ==, such as 'stress <= 160'"
            + (f"; {_AS_A_MARGIN}" if logical else "")
        )
    sides = [tree.left, *tree.comparators]
    return [
        Comparison(left, op, right, tolerance, constants)
        for left, op, right in zip(sides, tree.ops, sides[1:], strict=False)
    ]


class Comparison:
    """One comparison of a chain, turned so that `small <= large`.

    Attributes:
        exact: it is an equality without a tolerance of its own.
    """

    def __init__(
        self,
        left: ast.expr,
        op: ast.cmpop,
        right: ast.expr,
        tolerance: str | None,
        constants: Collection[str],
    ) -> None:
        if isinstance(op, ast.Gt | ast.GtE):
            left, right = right, left
        self.small, self.large = Expression(left), Expression(right)
        self.strict = isinstance(op, ast.Lt | ast.Gt)
        self.equality = isinstance(op, ast.Eq)
        self.exact = self.equality and tolerance is None
        self._percent = tolerance is not None and tolerance.strip().endswith("%")
        self._tolerance = None if tolerance is None else Expression(tolerance.strip().rstrip("%"))
        self._terms = [Expression(term) for side in (left, right) for term in _terms(side)]
        self.limit = next(
            (side for side in (self.large, self.small) if side.names <= set(constants)), None
        )
        self._fixed: tuple[np.ndarray, Any] | None = None
        self.expressions = [e for e in (self.small, self.large, self._tolerance) if e]

    def margin(self, values: Values, margin: np.ndarray) -> tuple[np.ndarray, Any, Any]:
        """The margin, the size that a violation is relative to, and what counts as rounding.

        A margin of numbers is written into `margin`; one of arrays is new, with a row an element.
        """
        small, large, scale = self._sides(values)
        allowance = self._allowance(values, large, scale) if self.equality else 0.0
        if small.ndim == 2 or large.ndim == 2 or getattr(allowance, "ndim", 0) == 2:
            check_lengths(small, large, allowance)
            shapes = map(np.shape, (small, large, allowance, margin))
            margin = np.empty(np.broadcast_shapes(*shapes))
        np.subtract(large, small, out=margin)
        rounding = _ROUNDING_AT_ZERO if scale is None else ROUNDING * scale
        if self.equality:
            np.subtract(allowance, np.abs(margin), out=margin)
        elif self.strict:
            margin -= 2 * rounding
        return margin, scale, rounding

    def measure_into(self, values: Values, worst: np.ndarray, violation: np.ndarray) -> None:
        margin, scale, rounding = self.margin(values, worst)
        if margin is worst and margin.min(initial=0.0) >= 0:
            return
        margin[(margin < 0) & (margin >= -rounding)] = 0.0
        # Without a size to divide by, the logarithm keeps large units from swamping the rest.
        excess = np.log1p(-margin) if scale is None else margin * (-1 / scale)
        excess = np.fmin(np.fmax(excess, 0.0), _LARGEST_VIOLATION)
        if margin is not worst:
            margin.min(axis=0, initial=np.inf, out=worst)
            excess = ARRAY_FUNCTIONS["sum"](excess)
        violation += excess

    def excesses(self, values: Values) -> list[np.ndarray]:
        small, large, scale = self._sides(values)
        unit = self.unit()
        if not self.equality:
            return [(small - large) / unit]
        allowance = self._allowance(values, large, scale)
        return [(sign * (small - large) - allowance) / unit for sign in (1, -1)]

    def gap(self, values: Values) -> tuple[np.ndarray, Any, Any]:
        """`small - large`, how far from 0 an equality lets that be, and the size of its terms."""
        small, large, scale = self._sides(values)
        allowance = self._allowance(values, large, scale) if self.equality else 0.0
        return small - large, allowance, np.abs(small - large) if scale is None else scale

    @cached_property
    def varying_allowance(self) -> Expression | None:
        """An equality's allowance as a formula, or None if constant. Valid once `gap` has run."""

        def size(expression: Expression) -> ast.expr:
            return ast.Call(ast.Name("abs"), [expression.tree], [])

        if self._tolerance is not None:
            factor = ast.BinOp(size(self.large), ast.Div(), ast.Constant(100))
            plain = size(self._tolerance)
            return Expression(ast.BinOp(plain, ast.Mult(), factor) if self._percent else plain)
        if self._fixed and (self._fixed[1] is not None or len(self._terms) == 2):
            return None
        largest = ast.Call(ast.Name("max"), [size(term) for term in self._terms], [])
        return Expression(ast.BinOp(largest, ast.Mult(), ast.Constant(DEFAULT_EQUALITY_TOLERANCE)))

    def has_absolute_tolerance(self, parameters: Values) -> bool:
        """Whether it is a lone `h == 0`, which has no size for its tolerance to be a share of."""
        if not self.exact or self.limit is None or len(self._terms) > 2:
            return False
        read = {name: parameters[name] for name in self.limit.names if name in parameters}
        return not self._numbers(self.limit, formula_parameters(read)).any()

    def unit(self) -> Any:
        """What `excesses` divides by: the size of a constant limit. Valid once that has run."""
        return 1.0 if self._fixed is None or self._fixed[1] is None else self._fixed[1]

    def _sides(self, values: Values) -> tuple[np.ndarray, np.ndarray, Any]:
        """Both sides, and their scale. A constant side is worked out once."""
        if self.limit and self._fixed is None:
            limit = self._numbers(self.limit, values)
            self._fixed = limit, _size_of_limit(limit)
        small, large = (
            self._fixed[0] if self._fixed and side is self.limit else self._numbers(side, values)
            for side in (self.small, self.large)
        )
        if small.ndim == large.ndim == 2:
            check_lengths(small, large)
        scale = self._fixed and self._fixed[1]
        return small, large, self._size_of_terms(values, small, large) if scale is None else scale

    def _size_of_terms(self, values: Values, small: np.ndarray, large: np.ndarray) -> Any:
        """The largest term of the comparison, or None when one lone term is compared with 0."""
        if len(self._terms) > 2:
            terms = [self._numbers(term, values) for term in self._terms]
        elif self.limit:
            return None
        else:
            terms = [small, large]
        return np.clip(reduce(np.maximum, map(np.abs, terms)), 1e-300, 1e300)

    def _allowance(self, values: Values, target: Any, scale: Any) -> Any:
        if self._tolerance is None:
            return DEFAULT_EQUALITY_TOLERANCE * (1.0 if scale is None else scale)
        allowance = np.abs(self._numbers(self._tolerance, values))
        return allowance * np.abs(target) / 100 if self._percent else allowance

    @staticmethod
    def _numbers(expression: Expression, values: Values) -> np.ndarray:
        result = np.asarray(expression(values))
        if result.dtype.kind not in "fb":
            raise InputError(
                f"{expression.text} is not a number; a constraint on an option is written like "
                "\"thickness >= (2 if material == 'steel' else 3)\""
            )
        return result.astype(float, copy=False)


def _size_of_limit(limit: np.ndarray) -> Any:
    """None for a limit of 0. Among an array's limits, a 0 takes the size of the largest."""
    size = np.where(np.isfinite(limit), np.abs(limit), 1.0)
    if not size.any():
        return None
    return size.item() if size.size == 1 else np.where(size > 0, size, size.max())


def _terms(node: ast.expr) -> list[ast.expr]:
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub):
        return _terms(node.left) + _terms(node.right)
    return [node]
