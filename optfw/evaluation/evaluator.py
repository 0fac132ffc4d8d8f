"""From designs to verdicts: run the model, work out the formulas, apply the constraints."""

from collections.abc import Collection, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import TYPE_CHECKING, Any

import numpy as np

from optfw.errors import InputError, check_known, located, nearest, unknown
from optfw.evaluation.batch import Batch
from optfw.evaluation.calling import Caller, Columns, ModelOutputs, missing_output
from optfw.problem.constant_names import constant_names
from optfw.problem.constraint import Constraint
from optfw.problem.expression import CONSTANTS, Expression
from optfw.problem.tolerance import corner_designs, corner_signs
from optfw.problem.variables import Choice

if TYPE_CHECKING:
    from optfw.evaluation.problem import Problem


class Evaluator:
    """A problem's expressions, compiled and checked against its names.

    Attributes:
        needed: the model outputs that objectives, constraints and formulas read.
        calls_per_design: model calls for one design; more than 1 in a robust problem.
    """

    def __init__(self, problem: "Problem") -> None:
        self._problem = problem
        variables = [variable.name for variable in problem.variables]
        inputs = {*variables, *problem.parameters}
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
        self.caller = Caller(
            problem.model or _no_model, variables, problem.parameters, self.needed, problem.units
        )

        known = inputs | builtin
        for name, formula in self.formulas.items():
            if formula.names <= known:
                known = known | {name}
        self._input_formulas = [name for name in self.formulas if name in known]
        self._input_constraints = [c for c in self.constraints.values() if c.names <= known]
        settled = [side for c in self.constraints.values() for side in c.expressions]
        settled = [side for side in settled if side.names <= {*problem.parameters, *builtin}]
        relied_on = {name for side in settled for name in side.names}
        relied_on.update(*(constraint.names for constraint in self._input_constraints))
        for name in reversed(self._input_formulas):
            if name in relied_on:
                relied_on |= self.formulas[name].names
        self._taken_as_constant = (builtin - inputs) & relied_on
        self._undefined_if_absent = set(self.needed)
        self._corners = (
            corner_signs(len(problem.tolerances)) if problem.robust else np.empty((0, 0))
        )
        self.calls_per_design = 1 + len(self._corners)

    def __call__(self, x: np.ndarray) -> Batch:
        """Evaluate encoded designs for a search, sparing a scalar model the inadmissible ones."""
        return self.evaluate(self._problem.space.decode(x), x, screen=True)[0]

    def evaluate(
        self, columns: Columns, x: np.ndarray, screen: bool = False
    ) -> tuple[Batch, dict[str, Any]]:
        """The verdicts on designs given by value, and the non-scalar outputs of a lone design."""
        outcome = self.run_model(columns, len(x), screen)
        batch = self.judge(columns, x, outcome)
        if len(self._corners):
            batch = self._worst_case(batch, columns, screen)
        return batch, outcome.extras

    def admissible(self, x: np.ndarray) -> np.ndarray:
        """Mask of the designs that break no constraint on inputs alone. Costs no model call."""
        if not self._input_constraints:
            return np.ones(len(x), dtype=bool)
        return self._admissible(self._problem.space.decode(x), len(x))

    def failure(self, x: np.ndarray, message: str) -> Batch:
        """The verdict on designs whose evaluation never came back."""
        outcome = ModelOutputs(errors=dict.fromkeys(range(len(x)), message), trace=message)
        return self.judge(self._problem.space.decode(x), x, outcome)

    def judge(self, columns: Columns, x: np.ndarray, outcome: ModelOutputs) -> Batch:
        """Apply formulas, objectives and constraints to what the model gave."""
        problem, count = self._problem, len(x)
        absent = [name for name in self.needed if name not in outcome.outputs]
        values = self.values(columns, outcome.outputs, count)
        outputs = {name: values[name] for name in [*outcome.outputs, *self.formulas]}

        margins = np.empty((len(self.constraints), count))
        violation = np.zeros(count)
        for row, constraint in enumerate(self.constraints.values()):
            constraint.measure_into(values, margins[row], violation)
        objectives = np.empty((len(problem.objectives), count))
        for row, name in enumerate(problem.objectives):
            if values[name].dtype.kind not in "fiub":
                raise InputError(f"objective {name!r} is not a number")
            np.multiply(values[name], -1.0 if name in problem.maximize else 1.0, objectives[row])

        errors, wrong_name = dict(outcome.errors), outcome.wrong_name
        crashed = set(errors)
        if not np.isfinite(objectives).all() or np.isnan(margins.min(initial=0.0)):
            unbounded = ~np.isfinite(objectives)
            undefined = unbounded.any(axis=0) | np.isnan(margins).any(axis=0)
            objectives[unbounded] = np.inf
            for row in np.flatnonzero(undefined & (violation == 0)).tolist():
                if row in errors:
                    continue
                if absent:
                    errors[row] = missing_output(absent[0], outcome.outputs)
                    crashed.add(row)
                    if not wrong_name and nearest(absent[0], outcome.outputs):
                        wrong_name = errors[row]
                else:
                    errors[row] = self._undefined(values, margins, row)
        if errors:
            violation[list(errors)] = np.inf
            objectives[:, list(errors)] = np.inf
        return Batch(
            x,
            objectives.T,
            margins.T,
            violation,
            outputs,
            errors,
            frozenset(crashed),
            outcome.trace,
            wrong_name,
        )

    def values(self, columns: Columns, outputs: Columns, count: int) -> dict[str, Any]:
        """Everything that an expression can name. An output that the model left out is NaN."""
        for name in CONSTANTS.keys() & outputs.keys():
            if name in self._taken_as_constant:
                raise InputError(
                    f"the model returns an output {name!r}, but a constraint took {name} as "
                    f"{CONSTANTS[name]:.5f}. Rename the output, or list all outputs under returns"
                )
            self._undefined_if_absent.add(name)
        values = {**self._problem.parameters, **columns, **outputs}
        for name in self._undefined_if_absent.difference(outputs):
            values[name] = np.full(count, np.nan)
        for name, formula in self.formulas.items():
            values[name] = _as_column(formula(values), count)
        return values

    def run_model(
        self, columns: Columns, count: int, screen: bool, borrow: bool = False
    ) -> ModelOutputs:
        """Call the model. With `screen`, a scalar model is spared the inadmissible designs.

        With `borrow`, the outputs may be the model's own arrays, valid until its next call.
        """
        if not self._problem.has_model:
            raise InputError(f"the model of problem {self._problem.name!r} is not at hand")
        if self._problem.model is None or count == 0:
            return ModelOutputs()
        if self._problem.vectorized:
            return self.caller.all_at_once(columns, count, borrow)
        rows = np.flatnonzero(self._admissible(columns, count)) if screen else np.arange(count)
        return self.caller.one_by_one(columns, rows.tolist(), count)

    def _compiled(self, constants: Collection[str]) -> dict[str, Constraint]:
        constraints = {}
        for name, text in self._problem.constraints.items():
            with located(f"constraint {name!r}"):
                constraints[name] = Constraint(text, constants)
        return constraints

    def _admissible(self, columns: Columns, count: int) -> np.ndarray:
        values = {**self._problem.parameters, **columns}
        for name in self._input_formulas:
            values[name] = self.formulas[name](values)
        allowed = np.ones(count, dtype=bool)
        for constraint in self._input_constraints:
            allowed &= ~constraint.broken(values, count)
        return allowed

    def _worst_case(self, nominal: Batch, columns: Columns, screen: bool) -> Batch:
        """Keep the nominal outputs, with each constraint's worst margin over the tolerance box."""
        count, corners = len(nominal), len(self._corners)
        moved = corner_designs(columns, self._problem.tolerances, self._corners)
        x = np.repeat(nominal.x, corners, axis=0)
        around = self.judge(moved, x, self.run_model(moved, len(x), screen))
        worst = np.fmin.reduce(
            around.margins.reshape(count, corners, len(self.constraints)), axis=1
        )
        errors = {
            row // corners: f"at a corner of the tolerance box: {message}"
            for row, message in around.errors.items()
        } | nominal.errors
        violation = np.maximum(nominal.violation, around.violation.reshape(count, corners).max(1))
        return Batch(
            nominal.x,
            np.where(np.isinf(violation)[:, None], np.inf, nominal.objectives),
            np.fmin(nominal.margins, worst),
            violation,
            nominal.outputs,
            errors,
            nominal._crashed,
            nominal._trace,
            nominal._wrong_name,
        )

    def _undefined(self, values: Mapping[str, Any], margins: np.ndarray, row: int) -> str:
        for name in self._problem.objectives:
            if not np.isfinite(value := values[name][row]):
                return f"objective {name!r} is {'NaN' if np.isnan(value) else 'infinite'}"
        name = list(self.constraints)[int(np.isnan(margins[:, row]).argmax())]
        return f"constraint {name!r} is NaN"

    def _readers(self) -> list[tuple[str, Expression]]:
        readers = [(f"output {name!r}", formula) for name, formula in self.formulas.items()]
        for name, constraint in self.constraints.items():
            readers += [(f"constraint {name!r}", part) for part in constraint.expressions]
        return readers

    def _check_names(self, readers: list[tuple[str, Expression]], inputs: set[str]) -> None:
        problem = self._problem
        options = {v.name: v.values for v in problem.variables if isinstance(v, Choice)}
        declared = problem.returns is not None or problem.model is None
        known = [*sorted(inputs), *self.formulas, *(problem.returns or ())]
        if declared:
            check_known("objective", problem.objectives, known)
        for place, expression in readers:
            with located(place):
                if declared:
                    check_known("name", sorted(expression.names - CONSTANTS.keys()), known)
                _check_options(expression, options)

    def check_types(self) -> None:
        """Refuse text where a number is needed, by a trial in which the model's outputs are NaN."""
        space = self._problem.space
        values = {**self._problem.parameters, **space.decode(space.lower[None, :])}
        values.update((name, np.full(1, np.nan)) for name in self.needed)
        for name in sorted(self.read & self._problem.parameters.keys()):
            if isinstance(values[name], Collection) and np.size(values[name]) != 1:
                raise InputError(f"parameter {name!r} holds several values; a formula takes one")
        for name, formula in self.formulas.items():
            with located(f"output {name!r}"):
                values[name] = formula(values)
        for name, constraint in self.constraints.items():
            with located(f"constraint {name!r}"):
                constraint.measure(values, 1)

    def check_inputs_are_used(self) -> None:
        """Refuse a variable or parameter that a misspelling keeps from reaching the model."""
        problem = self._problem
        if problem.model is None:
            return
        for name in [*(v.name for v in problem.variables), *problem.parameters]:
            if name in self.caller.arguments or name in self.read:
                continue
            if match := nearest(name, self.caller.left_at_default):
                raise InputError(f"the model does not take {name!r}; did you mean {match!r}?")
            if name not in problem.parameters:
                raise InputError(f"neither the model nor any expression takes variable {name!r}")


def _check_options(expression: Expression, options: Mapping[str, Collection[Any]]) -> None:
    for name, text in expression.options:
        if name in options and text not in options[name]:
            raise unknown(f"option of {name}", text, options[name])
    for name, keys in expression.lookups:
        for option in options.get(name, ()):
            if option not in keys:
                raise InputError(f"the look-up table has no entry for {name} = {option!r}")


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
    column = np.full(count, value)
    return column.astype(object) if column.dtype.kind == "U" else column


def _no_model() -> dict[str, Any]:
    return {}
