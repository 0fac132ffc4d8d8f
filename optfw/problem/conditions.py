"""Conditional variables: which are active in a design, and what the others then hold.

Conditions follow Kleene's three-valued logic. A comparison that reads an inactive variable is
neither true nor false, and a variable is active only where its condition is true.
"""

import ast
from collections.abc import Mapping, Sequence
from functools import reduce
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from optfw.errors import InputError, check_known, located
from optfw.problem.array_functions import check_lengths, formula_parameters, formula_variables
from optfw.problem.elements import Arrays, arrays_of, element_names
from optfw.problem.expression import CONSTANTS, Expression
from optfw.problem.variables import (
    Choice,
    Permutation,
    Variable,
    first_value,
    is_list,
    plain,
    split_element,
)

Masks = dict[str, np.ndarray]


class Conditions:
    """The `when` of a problem's variables. It is false if there is none.

    Attributes:
        variables: the conditional variables by name, each after those that its condition reads.
        read: the variables that conditions read, an array as its elements.
    """

    def __init__(
        self, variables: Sequence[Variable] = (), parameters: Mapping[str, Any] | None = None
    ) -> None:
        declared = {variable.name: variable for variable in variables}
        rules: dict[str, dict[str, list[Variable]]] = {}
        for variable in variables:
            if variable.when is not None:
                whole = split_element(variable.name)[0]
                rules.setdefault(whole, {}).setdefault(variable.when, []).append(variable)
        arrays = arrays_of(declared) if rules else {}
        parameters = parameters or {}
        formulas, reads = {}, {name: set[str]() for name in rules}
        for name, texts in rules.items():
            for text in texts:
                with located(f"the condition of {name!r}"):
                    formulas[text] = Expression(text)
                    _check_names(formulas[text], declared, arrays, parameters)
                reads[name] |= formulas[text].names
        self._sizes = {name: len(elements) for name, elements in arrays.items()}
        self._rules = [
            (name, _Test(formulas[text].tree), members)
            for name in _in_order(reads)
            for text, members in rules[name].items()
        ]
        self.variables = {v.name: v for _, _, members in self._rules for v in members}
        names = sorted(set().union(*reads.values()))
        self._arrays = {name: arrays[name] for name in names if name in arrays}
        self.read = tuple(name for name in element_names(arrays, names) if name in declared)
        self._parameters = formula_parameters({k: parameters[k] for k in names if k in parameters})
        self.active({name: [first_value(declared[name])] for name in self.read}, 1)  # a trial

    def __bool__(self) -> bool:
        return bool(self._rules)

    def active(self, columns: Mapping[str, Any], count: int) -> Masks:
        """For each conditional variable, the mask of the `count` designs in which it is active."""
        given = {name: np.asarray(columns[name]) for name in self.read}
        masks: Masks = {}
        values, known = self._readable(given, masks, count)
        for name, test, members in self._rules:
            with located(f"the condition of {name!r}"):
                holds = np.atleast_2d(test(values, known)[0])
                if len(holds) > 1:
                    self._check_elementwise(name, len(holds), members[0])
            for variable in members:
                row = split_element(variable.name)[1] if len(holds) > 1 else 0
                mask = masks[variable.name] = np.broadcast_to(holds[row], count)
                if variable.name in given:
                    given[variable.name] = _reset(variable, given[variable.name], mask)
            if members[0].name in given:
                values, known = self._readable(given, masks, count)
        return masks

    def active_in(self, design: Mapping[str, Any]) -> dict[str, bool]:
        """For each conditional variable, whether it is active in one design."""
        masks = self.active({name: [design[name]] for name in self.read}, 1)
        return {name: bool(mask[0]) for name, mask in masks.items()}

    def inactive_in(self, design: Mapping[str, Any]) -> list[str]:
        """The variables that are inactive in one design."""
        return [name for name, active in self.active_in(design).items() if not active]

    def for_model(self, columns: Mapping[str, Any], active: Masks | None = None) -> dict[str, Any]:
        """The columns with the lowest or first value wherever a variable is inactive."""
        active = self.active(columns, self._count(columns)) if active is None else active
        return dict(columns) | {
            name: _reset(self.variables[name], columns[name], mask) for name, mask in active.items()
        }

    def for_table(self, columns: Mapping[str, Any]) -> dict[str, Any]:
        """The columns with NaN, or None among text and truth values, where inactive."""
        shown = dict(columns)
        for name, mask in self.active(columns, self._count(columns)).items():
            column = np.asarray(columns[name])
            numeric = column.dtype.kind in "fiu"
            shown[name] = column.astype(float if numeric else object)
            shown[name][~mask] = np.nan if numeric else None
        return shown

    def filled(self, columns: Mapping[str, Any], count: int) -> tuple[dict[str, Any], Masks]:
        """The columns with the first value in each empty cell, and the masks of those cells."""
        whole, empty = dict(columns), {}
        for name, variable in self.variables.items():
            cells = list(columns[name]) if name in columns else [None] * count
            empty[name] = np.array([is_empty(variable, cell) for cell in cells], dtype=bool)
            first = first_value(variable)
            values = [first if e else plain(c) for c, e in zip(cells, empty[name], strict=True)]
            mixed = len({isinstance(value, str) for value in values}) > 1
            whole[name] = np.array(values, dtype=object if mixed else None)
        return whole, empty

    def _count(self, columns: Mapping[str, Any]) -> int:
        return len(columns[next(iter(self.variables))]) if self else 0

    def _readable(self, given: Masks, masks: Masks, count: int) -> tuple[dict[str, Any], Masks]:
        """The values as formulas read them, and in the same shapes where each is active."""
        known = {name: masks.get(name, np.ones(count, dtype=bool)) for name in given}
        values = self._parameters | formula_variables(self._arrays, given)
        return values, formula_variables(self._arrays, known)

    def _check_elementwise(self, name: str, length: int, variable: Variable) -> None:
        if isinstance(variable, Permutation) or length != self._sizes.get(name):
            raise InputError(
                f"it gives {length} answers for a design; it must give one, or one for each "
                "element of an array that has a size"
            )


class _Test:
    """A condition, or a part of one between `and`, `or` and `not`."""

    def __init__(self, tree: ast.expr) -> None:
        self._tree = tree
        self._parts: list[_Test] = []
        if isinstance(tree, ast.BoolOp):
            self._parts = [_Test(part) for part in tree.values]
        elif isinstance(tree, ast.UnaryOp) and isinstance(tree.op, ast.Not):
            self._parts = [_Test(tree.operand)]
        else:
            self._formula, self._operands = Expression(tree), _operands(tree)

    def __call__(self, values: Mapping[str, Any], known: Masks) -> tuple[Any, Any]:
        """Where it is true, and where it is false."""
        if not self._parts:
            return self._compared(values, known)
        true, false = zip(*(part(values, known) for part in self._parts), strict=True)
        if not isinstance(self._tree, ast.BoolOp):
            return false[0], true[0]
        check_lengths(*true)
        if isinstance(self._tree.op, ast.And):
            return reduce(np.logical_and, true), reduce(np.logical_or, false)
        return reduce(np.logical_or, true), reduce(np.logical_and, false)

    def _compared(self, values: Mapping[str, Any], known: Masks) -> tuple[Any, Any]:
        result = np.asarray(self._formula(values))
        if result.dtype.kind not in "bfiu":
            raise InputError(f"{self._formula.text} is text; compare it with an option, by ==")
        valid = ~np.isnan(result)
        for name, operand in self._operands:
            if name in known:
                mask = np.asarray(operand({**values, name: known[name]})) == 1
                if mask.ndim == 2 and (result.ndim < 2 or len(mask) != len(result)):
                    mask = mask.any(axis=0)  # a sum or the like has a value if any element has
                valid = valid & mask
        return valid & (result != 0), valid & (result == 0)


def is_empty(variable: Variable, cell: Any) -> bool:
    """Whether a cell of a table holds nothing: None, NaN, pandas' NA, or blank text."""
    if isinstance(cell, str):
        return not cell.strip() and not (isinstance(variable, Choice) and cell in variable.values)
    return cell is None or (not is_list(cell) and plain(cell == cell) is not True)


def _reset(variable: Variable, column: Any, active: np.ndarray) -> np.ndarray:
    return np.where(active, column, first_value(variable))


def _operands(node: ast.AST) -> list[tuple[str, Expression]]:
    """Each name that a formula reads, with the index or slice that it is read by."""
    if isinstance(node, ast.Name):
        return [(node.id, Expression(node))]
    if isinstance(node, ast.Subscript) and isinstance(node.value, ast.Name):
        return [(node.value.id, Expression(node)), *_operands(node.slice)]
    parts = node.args if isinstance(node, ast.Call) else ast.iter_child_nodes(node)
    return [operand for part in parts for operand in _operands(part)]


def _in_order(reads: Mapping[str, set[str]]) -> list[str]:
    graph = {name: sorted(read & reads.keys()) for name, read in reads.items()}
    try:
        return list(TopologicalSorter(graph).static_order())
    except CycleError as error:
        circle = " -> ".join(error.args[1])
        raise InputError(
            f"the conditions of variables depend on each other in a circle: {circle}"
        ) from None


def _check_names(
    formula: Expression,
    declared: Mapping[str, Variable],
    arrays: Arrays,
    parameters: Mapping[str, Any],
) -> None:
    with located("it may read variables and parameters, but no output"):
        names = sorted(formula.names - CONSTANTS.keys())
        scalars = [name for name in declared if split_element(name)[1] is None]
        check_known("name", names, [*scalars, *arrays, *parameters])
    for name in sorted(formula.indexed & declared.keys()):
        raise InputError(f"{name} is not an array, so it has no elements")
    choices = [variable for variable in declared.values() if isinstance(variable, Choice)]
    formula.check_options({split_element(v.name)[0]: v.values for v in choices})
