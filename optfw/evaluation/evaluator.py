"""From designs to verdicts: run the model, work out the formulas, apply the constraints."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from optfw.errors import InputError, nearest
from optfw.evaluation.array_outputs import (
    for_formulas,
    groups_of_one_shape,
    row_cells,
    taken,
    within_limit,
)
from optfw.evaluation.batch import Batch
from optfw.evaluation.by_value import DELEGATE
from optfw.evaluation.calling import Caller, ModelOutputs, missing_output
from optfw.models.protocol import as_model
from optfw.models.retries import check_retries
from optfw.problem.array_functions import LengthError
from optfw.problem.compiled import CompiledProblem
from optfw.problem.declaration import Declaration
from optfw.problem.elements import whole_names
from optfw.problem.space import Columns
from optfw.problem.tolerance import corner_designs


class Evaluator:
    """Evaluates the designs of one problem."""

    def __init__(self, problem: Declaration, compiled: CompiledProblem) -> None:
        self._problem, self._compiled = problem, compiled
        variables = [variable.name for variable in problem.variables]
        model = problem.model or as_model(None)
        self.caller = Caller(
            model,
            variables,
            problem.parameters,
            compiled.needed,
            problem.units,
            compiled.indexed,
            orders=problem.orders,
            retries=check_retries(problem.retries),
        )
        self._check_inputs_are_used()

    def __call__(self, x: np.ndarray) -> Batch:
        """Evaluate encoded designs for a search, sparing a scalar model the inadmissible ones.

        A structured array holds designs by value, and all of those reach the model.
        """
        return self.evaluate(*self._designs(x), screen=x.dtype.names is None)[0]

    def _designs(self, x: np.ndarray) -> tuple[Columns, np.ndarray]:
        if x.dtype.names is None:
            return self._problem.space.decode(x), x
        return {name: x[name].copy() for name in x.dtype.names}, np.empty((len(x), 0))

    def evaluate(
        self, columns: Columns, x: np.ndarray, screen: bool = False
    ) -> tuple[Batch, dict[str, Any]]:
        """The verdicts on designs given by value, and the non-scalar outputs of a lone design."""
        outcome = self.run_model(columns, len(x), screen)
        batch = self.judge(columns, x, outcome)
        if len(self._compiled.corners):
            batch = self._worst_case(batch, columns, screen)
        return batch, outcome.extras

    def failure(self, x: np.ndarray, message: str) -> Batch:
        """The verdict on designs whose evaluation never came back."""
        outcome = ModelOutputs(errors=dict.fromkeys(range(len(x)), message), trace=message)
        return self.judge(*self._designs(x), outcome)

    def judge(self, columns: Columns, x: np.ndarray, outcome: ModelOutputs) -> Batch:
        """Apply formulas, objectives and constraints to what the model gave."""
        needed, indexed = self._compiled.needed, self._compiled.indexed
        if not outcome.arrays and not indexed:
            return self._judge_alike(columns, x, outcome)
        groups = groups_of_one_shape(outcome.outputs, outcome.arrays, needed, indexed, len(x))
        batches = []
        for rows in groups:
            designs, given = taken(columns, rows), outcome.take(rows)
            try:
                batches.append(self._judge_alike(designs, x[rows], given))
            except LengthError as error:  # the model's arrays do not suit the formulas
                errors = dict.fromkeys(range(len(rows)), str(error)) | given.errors
                failed = self._judge_alike(designs, x[rows], ModelOutputs(errors=errors))
                outputs = given.outputs | failed.outputs
                trace = given.trace or str(error)
                batches.append(replace(failed, outputs=outputs, arrays=given.arrays, trace=trace))
        batch = Batch.join(batches)
        batch = batch.take(np.argsort(np.concatenate(groups))) if len(groups) > 1 else batch
        return replace(batch, arrays=within_limit(batch.arrays))

    def _judge_alike(self, columns: Columns, x: np.ndarray, outcome: ModelOutputs) -> Batch:
        """Judge designs whose arrays have the same lengths."""
        problem, count = self._problem, len(x)
        given, arrays = outcome.outputs, dict(outcome.arrays)
        if arrays:
            given = for_formulas(given, arrays, self._compiled.needed)
        absent = [name for name in self._compiled.needed if name not in given]
        values = self._compiled.values(columns, given, count)
        outputs = dict(outcome.outputs)
        for name in self._compiled.formulas:
            if values[name].ndim == 1:
                outputs[name] = values[name]
            elif values[name].dtype.kind in "fb":
                arrays[name] = row_cells(values[name].T)

        margins = np.empty((len(self._compiled.constraints), count))
        violation = np.zeros(count)
        for row, constraint in enumerate(self._compiled.constraints.values()):
            constraint.measure_into(values, margins[row], violation)
        objectives = np.empty((len(problem.objectives), count))
        for row, name in enumerate(problem.objectives):
            if values[name].dtype.kind not in "fiub":
                raise InputError(f"objective {name!r} is not a number")
            if values[name].ndim == 2:
                raise LengthError(
                    f"objective {name!r} must be a number, not an array of {len(values[name])}; "
                    "take its sum, mean or max under outputs"
                )
            np.multiply(values[name], -1.0 if name in problem.maximize else 1.0, objectives[row])

        errors, wrong_name = dict(outcome.errors), outcome.wrong_name
        crashed = set(errors)
        if not np.isfinite(objectives).all() or np.isnan(margins.min(initial=0.0)):
            unbounded = ~np.isfinite(objectives)
            undefined = unbounded.any(axis=0) | np.isnan(margins).any(axis=0)
            objectives[unbounded] = np.inf
            returned = [*given, *(name for name in outcome.arrays if name not in absent)]
            for row in np.flatnonzero(undefined & (violation == 0)).tolist():
                if row in errors:
                    continue
                if absent:
                    errors[row] = missing_output(absent[0], returned)
                    crashed.add(row)
                    if not wrong_name and nearest(absent[0], returned):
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
            arrays,
        )

    def run_model(
        self, columns: Columns, count: int, screen: bool, borrow: bool = False
    ) -> ModelOutputs:
        """Call the model. With `screen`, a scalar model is spared the inadmissible designs.

        With `borrow`, the outputs may be the model's own arrays, valid until its next call.
        """
        if not self._problem.has_model:
            raise InputError(f"the model of problem {self._problem.name!r} is not available")
        if self._problem.model is None or count == 0:
            return ModelOutputs()
        delegate = None if screen or borrow else DELEGATE.get()
        if delegate and (outcome := delegate(self._problem, columns, count)):
            return outcome
        if self._problem.vectorized:
            return self.caller.all_at_once(columns, count, borrow)
        rows = (
            np.flatnonzero(self._compiled.admissible_values(columns, count))
            if screen
            else np.arange(count)
        )
        return self.caller.one_by_one(columns, rows.tolist(), count)

    def _worst_case(self, nominal: Batch, columns: Columns, screen: bool) -> Batch:
        """Keep the nominal outputs, with each constraint's worst margin over the tolerance box."""
        count, corners = len(nominal), len(self._compiled.corners)
        problem = self._problem
        moved = corner_designs(
            columns, problem.tolerances, self._compiled.corners, problem.conditions
        )
        x = np.repeat(nominal.x, corners, axis=0)
        around = self.judge(moved, x, self.run_model(moved, len(x), screen))
        worst = np.fmin.reduce(
            around.margins.reshape(count, corners, len(self._compiled.constraints)), axis=1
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
            nominal.crashed,
            nominal.trace,
            nominal.wrong_name,
            nominal.arrays,
        )

    def _undefined(self, values: Mapping[str, Any], margins: np.ndarray, row: int) -> str:
        for name in self._problem.objectives:
            if not np.isfinite(value := values[name][row]):
                return f"objective {name!r} is {'NaN' if np.isnan(value) else 'infinite'}"
        name = list(self._compiled.constraints)[int(np.isnan(margins[:, row]).argmax())]
        element = self._compiled.constraints[name].governing(values, margins.shape[1])[row]
        return f"constraint {name!r} is NaN" + (f" at {element}" if element else "")

    def _check_inputs_are_used(self) -> None:
        """Refuse a variable or parameter that a misspelling keeps from reaching the model."""
        problem = self._problem
        if problem.model is None:
            return
        read = set(whole_names(self._compiled.read))
        optional = as_model(problem.model).optional_inputs()
        unfilled = [name for name in optional if name not in self.caller.arguments]
        for name in [*whole_names(v.name for v in problem.variables), *problem.parameters]:
            if name in self.caller.arguments or name in read:
                continue
            if match := nearest(name, unfilled):
                raise InputError(f"the model does not take {name!r}; did you mean {match!r}?")
            if name not in problem.parameters:
                raise InputError(f"neither the model nor any expression takes variable {name!r}")
