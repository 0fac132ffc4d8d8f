"""A problem's formulas and constraints, compiled together and checked against its names."""

import ast
from collections.abc import Collection, Mapping, Set
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from optfw.errors import InputError, check_known, located
from optfw.problem.array_functions import formula_parameters, formula_variables
from optfw.problem.constant_names import constant_names
from optfw.problem.constraint import Constraint
from optfw.problem.declaration import Declaration
from optfw.problem.expression import CONSTANTS, Expression
from optfw.problem.space import Columns
from optfw.problem.tolerance import corner_signs
from optfw.problem.variables import Choice, is_list, split_element


class CompiledProblem:
    """What can be worked out from a declaration without calling its model.

    Attributes:
        formulas, constraints: by name. Each formula comes after those that it reads.
        input_constraints: those that read no output of the model.
        read: every name that objectives, constraints and formulas read.
        needed: the model's outputs among those.
        indexed: those of them that an index, a slice or `diff` acts on.
        corners: the signs of the corners of a robust problem's tolerance box.
        calls_per_design: model calls for one design; more than 1 in a robust problem.
    """

    def __init__(self, problem: Declaration) -> None:
        self._problem = problem
        variables = [variable.name for variable in problem.variables]
        inputs = {*variables, *problem.arrays, *problem.parameters}
        self.formulas = _ordered_formulas(problem.outputs)
        returned, builtin = constant_names(problem, self._compiled(()).values())
        self.constraints = self._compiled({*problem.parameters, *builtin})

        readers = self._readers()
        self.read = {name for _, expression in readers for name in expression.names}
        self.read |= set(problem.objectives)
        self.needed = sorted(
            self.read - inputs - self.formulas.keys() - (CONSTANTS.keys() - returned)
        )
        self._check_names(readers, inputs)
        self.indexed = _under_an_index([e for _, e in readers], self.formulas) & set(self.needed)
        self._parameters = dict(problem.parameters) | formula_parameters(
            {name: value for name, value in problem.parameters.items() if name in self.read}
        )
        known = inputs | builtin
        for name, formula in self.formulas.items():
            if formula.names <= known:
                known = known | {name}
        self._input_formulas = [name for name in self.formulas if name in known]
        self.input_constraints = [c for c in self.constraints.values() if c.names <= known]
        settled = [side for c in self.constraints.values() for side in c.expressions]
        settled = [side for side in settled if side.names <= {*problem.parameters, *builtin}]
        relied_on = {name for side in settled for name in side.names}
        relied_on.update(*(constraint.names for constraint in self.input_constraints))
        for name in reversed(self._input_formulas):
            if name in relied_on:
                relied_on |= self.formulas[name].names
        self._taken_as_constant = (builtin - inputs) & relied_on
        self._undefined_if_absent = set(self.needed)
        self.corners = corner_signs(len(problem.tolerances)) if problem.robust else np.empty((0, 0))
        self.calls_per_design = 1 + len(self.corners)
        self._check_types()

    def admissible(self, x: np.ndarray) -> np.ndarray:
        """Mask of the designs that break no constraint on inputs alone. Costs no model call."""
        if not self.input_constraints:
            return np.ones(len(x), dtype=bool)
        return self.admissible_values(self._problem.space.decode(x), len(x))

    def inputs(self, columns: Columns) -> dict[str, Any]:
        """The parameters and variables as formulas read them; arrays have a row an element."""
        arrays = self._problem.arrays
        return {**self._parameters, **(formula_variables(arrays, columns) if arrays else columns)}

    def typical_value(self, side: Expression, columns: Columns) -> np.ndarray:
        """A side of a constraint, from a result table's columns; of an array, the mean size.

        NaN if it reads an array output, which no table holds.
        """
        values = self.inputs(columns)
        if not side.names <= {*values, *CONSTANTS}:
            return np.array(np.nan)
        value = np.asarray(side(values), dtype=float)
        return np.abs(value).sum(axis=0) / max(len(value), 1) if value.ndim == 2 else value

    def values(self, columns: Columns, outputs: Columns, count: int) -> dict[str, Any]:
        """Everything that an expression can name. An output that the model left out is NaN."""
        for name in CONSTANTS.keys() & outputs.keys():
            if name in self._taken_as_constant:
                raise InputError(
                    f"the model returns an output {name!r}, but a constraint took {name} as "
                    f"{CONSTANTS[name]:.5f}. Rename the output, or list all outputs under returns"
                )
            self._undefined_if_absent.add(name)
        values = self.inputs(columns) | outputs
        for name in self._undefined_if_absent.difference(outputs):
            values[name] = np.full(count, np.nan)
        for name, formula in self.formulas.items():
            values[name] = _as_column(formula(values), count)
        return values

    def _compiled(self, constants: Collection[str]) -> dict[str, Constraint]:
        constraints = {}
        for name, text in self._problem.constraints.items():
            with located(f"constraint {name!r}"):
                constraints[name] = Constraint(text, constants)
        return constraints

    def admissible_values(self, columns: Columns, count: int) -> np.ndarray:
        """`admissible` for designs that are given by value."""
        values = self._input_values(columns)
        allowed = np.ones(count, dtype=bool)
        for constraint in self.input_constraints:
            allowed &= ~constraint.broken(values, count)
        return allowed

    def input_violation(self, x: np.ndarray) -> np.ndarray:
        """The part of each design's violation that the constraints on inputs alone make."""
        values, violation = self._input_values(self._problem.space.decode(x)), np.zeros(len(x))
        for constraint in self.input_constraints:
            constraint.measure_into(values, np.empty(len(x)), violation)
        return violation

    def _input_values(self, columns: Columns) -> dict[str, Any]:
        values = self.inputs(columns)
        for name in self._input_formulas:
            values[name] = self.formulas[name](values)
        return values

    def _readers(self) -> list[tuple[str, Expression]]:
        readers = [(f"output {name!r}", formula) for name, formula in self.formulas.items()]
        for name, constraint in self.constraints.items():
            readers += [(f"constraint {name!r}", part) for part in constraint.expressions]
        return readers

    def _check_names(self, readers: list[tuple[str, Expression]], inputs: set[str]) -> None:
        problem = self._problem
        choices = [v for v in problem.variables if isinstance(v, Choice)]
        options = {split_element(v.name)[0]: v.values for v in choices}
        declared = problem.returns is not None or problem.model is None
        known = [*sorted(inputs), *self.formulas, *(problem.returns or ())]
        if declared:
            check_known("objective", problem.objectives, known)
        for place, expression in readers:
            with located(place):
                if declared:
                    check_known("name", sorted(expression.names - CONSTANTS.keys()), known)
                expression.check_options(options)

    def _check_types(self) -> None:
        """Refuse text where a number is needed, by a trial in which the model's outputs are NaN."""
        space = self._problem.space
        values = self.inputs(space.decode(space.lower[None, :]))
        values.update((name, np.full(1, np.nan)) for name in self.needed)
        for name in sorted(self.read & self._problem.parameters.keys()):
            given = self._problem.parameters[name]
            if isinstance(given, Mapping | Set) or (is_list(given) and any(map(is_list, given))):
                raise InputError(
                    f"parameter {name!r} holds several values, but not as a flat list; "
                    "a formula takes a number or such a list"
                )
        scalars = {variable.name for variable in self._problem.variables}
        scalars |= {k for k, value in self._problem.parameters.items() if not is_list(value)}
        for place, expression in self._readers():
            for name in sorted(expression.indexed & scalars):
                raise InputError(f"{place}: {name} is not an array, so it has no elements")
        for name, formula in self.formulas.items():
            with located(f"output {name!r}"):
                values[name] = formula(values)
            if name in self._problem.objectives and len(np.atleast_2d(values[name])) != 1:
                raise InputError(f"objective {name!r} is an array; take its sum, mean or max")
        for name, constraint in self.constraints.items():
            with located(f"constraint {name!r}"):
                constraint.measure(values, 1)


def _under_an_index(readers: list[Expression], formulas: Mapping[str, Expression]) -> set[str]:
    names = set()
    for node in (node for reader in readers for node in ast.walk(reader.tree)):
        match node:
            case ast.Subscript(value=part) | ast.Call(func=ast.Name(id="diff"), args=[part]):
                if not isinstance(part, ast.Dict):
                    names |= Expression(part).names
    for name in reversed(list(formulas)):
        if name in names:
            names |= formulas[name].names
    return names


def _ordered_formulas(texts: Mapping[str, str]) -> dict[str, Expression]:
    """The formulas in the order written, except that each follows those that it reads."""
    formulas = {}
    for name, text in texts.items():
        with located(f"output {name!r}"):
            formulas[name] = Expression(text)
    reads = {name: sorted(f.names & formulas.keys()) for name, f in formulas.items()}
    try:
        order = list(TopologicalSorter(reads).static_order())
    except CycleError as error:
        raise InputError(f"outputs depend on each other: {' -> '.join(error.args[1])}") from None
    position = {name: place for place, name in enumerate(formulas)}
    if all(position[read] < position[name] for name in formulas for read in reads[name]):
        return formulas
    return {name: formulas[name] for name in order}


def _as_column(value: Any, count: int) -> np.ndarray:
    """A formula's result for each design. An array of one element is a number."""
    if np.ndim(value) == 2:
        if len(value) != 1:
            return np.broadcast_to(value, (len(value), count))
        value = value[0]
    column = np.full(count, value)
    return column.astype(object) if column.dtype.kind == "U" else column
