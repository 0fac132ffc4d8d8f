"""Constraints: an expression's margin in the user's units, and its scaled violation."""

import ast
import re
from collections.abc import Collection
from functools import reduce
from typing import Any

import numpy as np

from optfw.errors import InputError
from optfw.problem.expression import Expression, Values, parse

ROUNDING = 1e-9
DEFAULT_EQUALITY_TOLERANCE = 1e-4
# A bare `g <= 0` has no size to be relative to.
_ROUNDING_AT_ZERO = 1e-12
_LARGEST_VIOLATION = 1e12
_PLUS_MINUS = re.compile(r"±|\+/-|\+-")


class Constraint:
    """One named condition: `a <= b`, `a >= b`, a chain of those, or `a == b +- tolerance`."""

    def __init__(self, text: str, constants: Collection[str]) -> None:
        """`constants` are the names whose value is the same for every design."""
        self.text = text
        condition, tolerance = text, None
        if isinstance(text, str) and "==" in text and _PLUS_MINUS.search(text):
            condition, tolerance = _PLUS_MINUS.split(text, maxsplit=1)
        self._links = _links(parse(condition), tolerance, constants)
        self.expressions = [e for link in self._links for e in link.expressions]
        self.names: set[str] = set().union(*(e.names for e in self.expressions))

    def measure(self, values: Values, count: int) -> tuple[np.ndarray, np.ndarray]:
        """The margin (negative only if broken, NaN if undefined) and the scaled violation."""
        with np.errstate(all="ignore"):
            margins, violations = zip(*(k.measure(values, count) for k in self._links), strict=True)
        return reduce(np.minimum, margins), reduce(np.add, violations)


def _links(tree: ast.expr, tolerance: str | None, constants: Collection[str]) -> list["_Link"]:
    if isinstance(tree, ast.BoolOp) and isinstance(tree.op, ast.And):
        return [link for part in tree.values for link in _links(part, tolerance, constants)]
    if not isinstance(tree, ast.Compare) or not all(
        isinstance(op, ast.Lt | ast.LtE | ast.Gt | ast.GtE | ast.Eq) for op in tree.ops
    ):
        Expression(tree)  # forbidden syntax is the more telling complaint
        raise InputError(
            f"{ast.unparse(tree)!r} is not a comparison with <=, >= or ==, such as 'stress <= 160'"
        )
    sides = [tree.left, *tree.comparators]
    return [
        _Link(left, op, right, tolerance, constants)
        for left, op, right in zip(sides, tree.ops, sides[1:], strict=False)
    ]


class _Link:
    """One comparison of a chain, turned so that `small <= large`."""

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
        self._small, self._large = Expression(left), Expression(right)
        self._strict = isinstance(op, ast.Lt | ast.Gt)
        self._equality = isinstance(op, ast.Eq)
        self._percent = tolerance is not None and tolerance.strip().endswith("%")
        self._tolerance = None if tolerance is None else Expression(tolerance.strip().rstrip("%"))
        self._terms = [Expression(term) for side in (left, right) for term in _terms(side)]
        self._limit = next(
            (side for side in (self._large, self._small) if side.names <= set(constants)), None
        )
        self.expressions = [e for e in (self._small, self._large, self._tolerance) if e]

    def measure(self, values: Values, count: int) -> tuple[np.ndarray, np.ndarray]:
        small, large = self._numbers(self._small, values), self._numbers(self._large, values)
        margin = np.subtract(large, small, out=np.empty(count))
        limit = large if self._limit is self._large else small
        scale = abs(limit) if self._limit and limit != 0 else self._size_of_terms(values)
        rounding = _ROUNDING_AT_ZERO if scale is None else ROUNDING * scale
        if self._equality:
            margin = self._allowance(values, large, scale) - np.abs(margin)
        elif self._strict:
            margin -= 2 * rounding
        margin[(margin < 0) & (margin >= -rounding)] = 0.0
        shortfall = np.fmin(margin, 0.0)
        # Without a size to divide by, the logarithm keeps large units from swamping the rest.
        violation = np.log1p(-shortfall) if scale is None else shortfall * (-1 / scale)
        return margin, np.minimum(violation, _LARGEST_VIOLATION, out=violation)

    def _size_of_terms(self, values: Values) -> Any:
        """The largest term of the comparison, or None when one lone term is compared with 0."""
        if len(self._terms) <= 2 and self._limit:
            return None
        size = reduce(np.fmax, [np.abs(self._numbers(term, values)) for term in self._terms])
        return np.where(np.isfinite(size) & (size > 0), size, 1.0)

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


def _terms(node: ast.expr) -> list[ast.expr]:
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub):
        return _terms(node.left) + _terms(node.right)
    return [node]
