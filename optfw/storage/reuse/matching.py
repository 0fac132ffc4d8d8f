"""Which rows of a source are evaluations of today's model, and of which designs."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from optfw.errors import InputError, located
from optfw.evaluation.array_outputs import cell_column
from optfw.evaluation.problem import Problem
from optfw.models.protocol import as_model
from optfw.problem.elements import whole_names
from optfw.problem.space import Columns, encode_values
from optfw.problem.variables import Choice, Variable, is_number, level_count, split_element
from optfw.storage.description import constant_inputs, model_inputs
from optfw.storage.reuse.source import Source, is_missing
from optfw.storage.same_model import with_model_of
from optfw.tables.units import NO_UNIT, converted

# Two values of an input are equal if they differ only by the rounding of a unit conversion.
_SAME_INPUT = 1e-12
_UNKNOWN = object()


@dataclass
class Selection:
    """The rows of a source that are still to be taken, and how many were left for each reason."""

    kept: np.ndarray
    left: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)

    def leave(self, rows: np.ndarray | bool, reason: str) -> None:
        """Drop the rows of a mask. A row counts under the first reason that applies to it."""
        if count := int(np.count_nonzero(self.kept & rows)):
            self.left[reason] += count
            self.kept &= np.logical_not(rows)


class Matcher:
    """Compares the inputs that a source gave its model with those that this study would give.

    Args:
        now: the description of `problem`.
        same_model: the user's word that the source's results hold.
    """

    def __init__(
        self, problem: Problem, now: Mapping[str, Any], source: Source, same_model: bool
    ) -> None:
        self._problem, self._source, self._same_model = problem, source, same_model
        self.selection = Selection(np.ones(len(source), dtype=bool))
        self._lacking: list[tuple[str, np.ndarray | bool, str]] = []
        old = source.description
        # Unchanged code gives the same result for a number, whatever unit the study declares.
        code = old["model"] if old and now["model"] else None
        self.same_code = bool(code) and (code == now["model"] or not same_model)
        if old and same_model:
            old = with_model_of(old, dict(now))
        self._old, self._new = constant_inputs(old) if old else {}, constant_inputs(now)
        self._defaults = _flat(model_inputs(problem)["defaults"])
        recorded = (old or {}).get("model_inputs")
        self._old_defaults = _flat(recorded["defaults"]) if recorded else self._defaults
        self._taken = self._model_inputs(recorded)
        self._old, self._new = _flat(self._old), _flat(self._new)

    def designs(self) -> Columns:
        """Each row as a design of the problem. Rows that are none leave the selection."""
        problem = self._problem
        default = problem.flat_design()
        designs = {v.name: self._variable(v, default[v.name]) for v in problem.variables}
        if problem.conditions and len(self._source):
            designs = self._conditioned(designs)
        for name in {**self._source.inputs, **self._old, **self._new}:
            if name not in designs and self._is_taken(name):
                self._require(name, self._new.get(name, self._defaults.get(name, _UNKNOWN)))
        return designs

    def _conditioned(self, designs: Columns) -> Columns:
        """The designs as today's conditions make them. Only an active variable needs a value."""
        conditions, source = self._problem.conditions, self._source
        active = conditions.active(designs, len(source))
        old = source.problem
        before = old.conditions.active(source.inputs, len(source)) if old else {}
        settled = conditions.for_model(designs, active)
        for name, rows, reason in self._lacking:
            self.selection.leave(rows & active[name], reason)
        for name in active:
            column = self._stored(name)
            if column is None or not self._is_taken(name):
                continue
            # Where the source's study had it active, nothing shows that its value had no effect.
            counted = before.get(name, True) & ~is_missing(column) & ~active[name]
            self.selection.leave(
                counted & (column.astype(object) != settled[name].astype(object)),
                f"made with another value of {name} than the model gets while it is inactive",
            )
        return settled

    def _lack(self, name: str, rows: np.ndarray | bool, reason: str) -> None:
        """Leave the rows that have no usable value of a variable, if they need one."""
        if name in self._problem.conditions.variables:
            self._lacking.append((name, rows, reason))
        else:
            self.selection.leave(rows, reason)

    def _model_inputs(self, recorded: Mapping[str, Any] | None) -> set[str]:
        """The names that reached the model, then or now."""
        problem, source = self._problem, self._source
        variables = whole_names([*(v.name for v in problem.variables), *source.inputs])
        names = list(dict.fromkeys([*variables, *self._new, *self._old]))
        before = set(recorded["taken"]) if recorded and recorded["taken"] is not None else None
        if problem.model is not None:
            taken = as_model(problem.model).input_names(names)
            if self.same_code or not source.description:
                return taken
            return taken | (set(whole_names(source.inputs)) if before is None else before)
        if problem.has_model:  # formulas alone
            return set()
        if before is not None:
            return before | (set(variables) - set(whole_names([*source.inputs, *self._old])))
        # The user evaluates and is handed the variables. A parameter that no formula reads can
        # only describe how they do it.
        read = problem.compiled.read | (source.problem.compiled.read if source.problem else set())
        unsure = [
            k for k in self._new if k in read and self._old.get(k, self._new[k]) != self._new[k]
        ]
        if unsure:
            self.selection.notes.append(
                f"It has another value of {', '.join(unsure)}, which is assumed to affect the "
                "formulas only, and not the model that you evaluate."
            )
        return {*variables, *(name for name in names if name not in read)}

    def _is_taken(self, name: str) -> bool:
        return split_element(name)[0] in self._taken

    def _variable(self, variable: Variable, default: Any) -> np.ndarray:
        name, count = variable.name, len(self._source)
        column, taken = self._stored(name), self._is_taken(name)
        if level_count(variable) == 1:
            if taken:
                self._require(name, default)
            return np.full(count, default)
        if column is None:
            # Where only formulas read it, the evaluation holds for any value.
            self._lack(name, taken, f"with no known value of {name}")
            return np.full(count, default)
        self._lack(name, is_missing(column), f"with no known value of {name}")
        if isinstance(variable, Choice):
            codes = encode_values(variable, column.tolist())
            self._lack(name, np.isnan(codes), f"with an option of {name} that is not offered")
            return np.array(variable.values)[np.nan_to_num(codes).astype(np.intp)]
        if column.dtype.kind not in "fiu":
            self._lack(name, True, f"in which {name} is not a number")
            return np.full(count, default)
        self.selection.leave(np.isinf(column), f"with no known value of {name}")
        return np.where(np.isfinite(column), column, default)

    def _require(self, name: str, value: Any) -> None:
        """Leave the rows in which the model got another value of this input."""
        column, source = self._stored(name), self._source
        reason = f"made with another value of {split_element(name)[0]}"
        if column is None or value is _UNKNOWN:
            # A constant that an edit brought in or took out is covered by the user's word. One
            # that a table does not state is assumed, and its notes say so.
            vouched = self._same_model and not self.same_code and name not in source.inputs
            if not vouched and source.description:
                self.selection.leave(True, reason)
        elif is_number(value) and column.dtype.kind in "fiu":
            self.selection.leave(~np.isclose(column, value, _SAME_INPUT, 0), reason)
        else:
            self.selection.leave(np.asarray(column.astype(object) != _cell(value)), reason)

    def _stored(self, name: str) -> np.ndarray | None:
        """An input's value in each row of the source, in today's unit; None if it is not known."""
        source = self._source
        if name in source.inputs:
            column = source.inputs[name]
        elif name in self._old:
            column = np.broadcast_to(_cell(self._old[name]), len(source))
        elif name in self._old_defaults and source.description and not self._offered(name):
            return np.broadcast_to(_cell(self._old_defaults[name]), len(source))
        else:
            return None
        if self.same_code and self._is_taken(name):
            return column
        return in_unit(source, name, column, self._problem.units)

    def _offered(self, name: str) -> bool:
        """Whether the source gave the model an array of that name, but a shorter one."""
        return split_element(name)[0] in whole_names([*self._source.inputs, *self._old])


def changed_units(source: Source, names: Collection[str], units: Mapping[str, str]) -> list[str]:
    """The names whose numbers would change by a conversion from the source's unit."""
    stated = [name for name in names if source.units.get(name, "") not in NO_UNIT]
    return [name for name in stated if units.get(name, "") not in (*NO_UNIT, source.units[name])]


def in_unit(source: Source, name: str, column: np.ndarray, units: Mapping[str, str]) -> np.ndarray:
    """A column of the source in today's unit. Without a unit on both sides, it stays as it is."""
    if column.dtype.kind not in "fiuO" or not changed_units(source, [name], units):
        return column
    if column.dtype == object:
        cells = (
            in_unit(source, name, c, units) if isinstance(c, np.ndarray) else c for c in column
        )
        return cell_column(cells, len(column))
    values, places = np.unique(column, return_inverse=True)
    with located(f"{source.name}: {name}"):
        try:
            new = [converted(float(v), source.units[name], units[name]) for v in values.tolist()]
        except InputError as error:
            raise InputError(f"{error}; correct the unit, or leave this source out") from None
    return np.array(new, dtype=float)[places].reshape(column.shape)


def _flat(values: Mapping[str, Any]) -> dict[str, Any]:
    """Constants by name, with a list as its elements, as an array variable has them."""
    flat: dict[str, Any] = {}
    for name, value in values.items():
        if isinstance(value, list) and value:
            flat |= {f"{name}[{index}]": item for index, item in enumerate(value)}
        else:
            flat[name] = value
    return flat


def _cell(value: Any) -> np.ndarray:
    """One value as an array without axes, even if it is a list or a dict."""
    if is_number(value):
        return np.array(value)
    cell = np.empty((), dtype=object)
    cell[()] = value
    return cell
