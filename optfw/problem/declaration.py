"""What a problem declares: what may vary, what is wanted, and what must hold."""

import inspect
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from types import MappingProxyType
from typing import Any, Self, Unpack

import numpy as np

from optfw.errors import InputError, check_known, located
from optfw.findings import Findings
from optfw.problem.arguments import ProblemArguments
from optfw.problem.axioms import Axioms
from optfw.problem.conditions import Conditions
from optfw.problem.designs import check_design, check_parameter, check_value
from optfw.problem.elements import (
    arrays_of,
    element_names,
    expand,
    gather,
    orders_of,
    repeated,
    spread,
)
from optfw.problem.noisy import check_noisy
from optfw.problem.paper import Paper
from optfw.problem.quantities import plain_constraints
from optfw.problem.space import Space
from optfw.problem.tolerance import check_tolerances
from optfw.problem.units import conversion_notes
from optfw.problem.variables import RESULT_COLUMNS, Choice, Variable, check_name, plain


class Declaration(ABC):
    """The checked arguments of a `Problem`, which is in `optfw.evaluation` and documents them."""

    def __init__(
        self,
        name: str,
        model: Callable[..., Any] | None = None,
        *,
        variables: Sequence[Variable],
        gradient: Callable[..., Any] | None = None,
        parameters: Mapping[str, Any] | None = None,
        minimize: str | Sequence[str] = (),
        maximize: str | Sequence[str] = (),
        constraints: Mapping[str, str] | None = None,
        outputs: Mapping[str, str] | None = None,
        units: Mapping[str, str] | None = None,
        baselines: Mapping[str, Mapping[str, Any]] | None = None,
        vectorized: bool = False,
        retries: int = 0,
        returns: Iterable[str] | None = None,
        levels: Mapping[str, Mapping[str, Iterable[Any]]] | None = None,
        tolerances: Mapping[str, float | str] | None = None,
        robust: bool = False,
        noisy: bool | str | Sequence[str] = False,
        axioms: Axioms | None = None,
        analyses: Mapping[str, Callable[..., Findings]] | None = None,
        illustrations: Sequence[str] = (),
        predicted: Mapping[str, float | None] | None = None,
        description: str = "",
        notes: Sequence[str] = (),
        paper: Paper | None = None,
    ) -> None:
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"a problem's first argument is its name, not {name!r}")
        self.name = name
        self.model, self.gradient = model, gradient
        self.variables = expand(_variables(variables))
        self.arrays = arrays_of(variable.name for variable in self.variables)
        self.orders = orders_of(self.variables)
        self.parameters = _frozen("parameters", parameters)
        self.conditions = Conditions(self.variables, self.parameters)
        self.minimize, self.maximize = _names(minimize), _names(maximize)
        self.objectives = self.minimize + self.maximize
        self.outputs = _frozen("outputs", outputs)
        given_units = _frozen("units", units)
        by_element = repeated(self.arrays, given_units)
        self.units = _frozen("units", {**given_units, **by_element, **_own_units(self)})
        returns = self._outputs_of(model) if returns is None else returns
        self.returns = None if returns is None else _names(returns)
        self.vectorized = bool(vectorized) or (model is None and not self.returns)
        with conversion_notes() as taken_as:
            names = {*self.parameters, *self.outputs, *(self.returns or ())}
            names |= {*self.arrays, *(variable.name for variable in self.variables)}
            conditions = plain_constraints(_frozen("constraints", constraints), self.units, names)
            self.constraints = _frozen("constraints", conditions)
            self.baselines = _frozen("baselines", self._baselines(_frozen("baselines", baselines)))
            self.levels = _frozen("levels", self._levels(_frozen("levels", levels)))
            self.tolerances = _frozen(
                "tolerances", check_tolerances(_frozen("tolerances", tolerances), self.variables)
            )
        self.robust, self.retries = bool(robust), retries
        inputs = {*self.parameters, *self.arrays, *(variable.name for variable in self.variables)}
        has_outputs = model is not None or self.returns is not None
        self.noisy = check_noisy(noisy, self.returns, has_outputs, self.outputs, inputs)
        axioms = axioms or Axioms()
        self.axioms = replace(
            axioms, design_parameters=element_names(self.arrays, axioms.design_parameters)
        )
        self.analyses = _frozen("analyses", analyses)
        self.illustrations = _names(illustrations)
        self.predicted = _frozen("predicted", predicted)
        self.description = description
        self.notes = tuple(dict.fromkeys([*_names(notes), *taken_as]))
        self.paper = paper
        self._check_names()
        self.space = Space(self.variables, self.conditions)
        self._compile()
        self._read_only = True

    @abstractmethod
    def _outputs_of(self, model: Callable[..., Any] | None) -> Iterable[str] | None:
        """The output names that the model states by itself, if it does."""

    @abstractmethod
    def _compile(self) -> None:
        """Make ready to evaluate; the last step of the constructor."""

    def __setattr__(self, name: str, value: Any) -> None:
        if "_read_only" in self.__dict__:
            raise AttributeError(f"a Problem is read-only; use problem.replace({name}=...)")
        super().__setattr__(name, value)

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(type(self), **arguments_of(self)), ()

    def __repr__(self) -> str:
        goals = [f"min {name}" for name in self.minimize] + [f"max {n}" for n in self.maximize]
        return (
            f"<Problem {self.name!r}: {len(self.variables)} variables, {', '.join(goals)}, "
            f"{len(self.constraints)} constraints>"
        )

    @property
    def has_model(self) -> bool:
        """False if its outputs can only be told: `returns` are declared and there is no model."""
        return self.model is not None or not self.returns

    def replace(self, **changes: Unpack[ProblemArguments]) -> Self:
        """A copy with `changes`: each is an argument of `Problem`, and is replaced whole.

        >>> import optfw as of
        >>> bar = of.Problem("bar", lambda d: {"area": d * d}, variables=[of.Real("d", 1, 3)],
        ...                  minimize="area")
        >>> bar.replace(constraints={"strong": "area >= 5"}).evaluate({"d": 2})["feasible"]
        False
        """
        arguments = arguments_of(self)
        check_known("argument", changes, arguments)
        told_by_model = self._outputs_of(self.model)
        if changes.get("model") and told_by_model and self.returns == _names(told_by_model):
            changes = {"returns": self._outputs_of(changes["model"]) or self.returns, **changes}
        return type(self)(**{**arguments, **changes})

    def with_parameters(self, /, **values: Any) -> Self:
        """A copy with new `values` of some parameters. One may be a quantity, such as "14 lbf".

        >>> import optfw as of
        >>> bar = of.Problem("bar", variables=[of.Real("d", 1, 3)], minimize="d",
        ...                  parameters={"load": 500.0}, units={"load": "N"})
        >>> bar.with_parameters(load="2 kN").parameters["load"]
        2000.0
        """
        check_known("parameter", values, self.parameters)
        with conversion_notes() as taken_as:
            changed = {
                name: check_parameter(name, value, self.parameters[name], self.units.get(name, ""))
                for name, value in values.items()
            }
        parameters = {**self.parameters, **changed}
        return self.replace(parameters=parameters, notes=[*self.notes, *taken_as])

    def design(self, design: str | Mapping[str, Any] | None = None) -> dict[str, Any]:
        """A value for every variable; for an array variable a numpy array, for an order a list.

        `design` is a baseline's name, a row of a result table, or values that override the
        default design: the first baseline or, without one, the middle of the bounds.
        An inactive variable may be empty, and gets its lowest or first value.

        >>> import optfw as of
        >>> bar = of.Problem("bar", lambda d: {"area": d * d}, variables=[of.Real("d", 1, 3)],
        ...                  minimize="area")
        >>> bar.design()
        {'d': 2.0}
        """
        return gather(self.arrays, self.flat_design(design), self.orders)

    def flat_design(self, design: str | Mapping[str, Any] | None = None) -> dict[str, Any]:
        """As `design`, but with an entry for each element of an array, as in a table.

        >>> import optfw as of
        >>> bars = of.Problem(
        ...     "b", variables=[of.Real("a", 0, 2, size=2)], outputs={"m": "sum(a)"}, minimize="m"
        ... )
        >>> bars.flat_design({"a[1]": 0.5})
        {'a[0]': 1.0, 'a[1]': 0.5}
        """
        if isinstance(design, str):
            check_known("baseline", [design], self.baselines)
            return dict(self.baselines[design])
        middle = self.space.decode(self.space.from_unit(np.full((1, self.space.dimension), 0.5)))
        default = next(iter(self.baselines.values()), {k: v[0] for k, v in middle.items()})
        given = {} if design is None else self._variables_of(design)
        return check_design(self.variables, {**default, **given}, self.conditions)

    def _variables_of(self, design: Any) -> dict[str, Any]:
        """A design's entries; of a result row, only the variables. Arrays come as elements."""
        if not hasattr(design, "items"):
            raise InputError(f"a design is a mapping of variable names to values, not {design!r}")
        given = spread(self.arrays, dict(design.items()))
        if not any(column in given for column in RESULT_COLUMNS):
            return given
        return {v.name: given[v.name] for v in self.variables if v.name in given}

    def _baselines(self, baselines: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
        checked = {}
        for name, design in baselines.items():
            with located(f"baseline {name!r}"):
                checked[name] = check_design(self.variables, design, self.conditions)
        return checked

    def _levels(self, level_sets: Mapping[str, Any]) -> dict[str, dict[str, list[Any]]]:
        variables = {variable.name: variable for variable in self.variables}
        checked = {}
        for name, levels in level_sets.items():
            with located(f"levels {name!r}"):
                levels = repeated(self.arrays, _frozen("a set of levels", levels))
                check_known("variable", levels, variables)
                checked[name] = {
                    key: [check_value(variables[key], plain(value)) for value in values]
                    for key, values in levels.items()
                }
        return checked

    def _check_names(self) -> None:
        for kind, names in (("parameter", self.parameters), ("output", self.outputs)):
            for name in names:
                check_name(kind, name)
        variables = [variable.name for variable in self.variables]
        everything = [*variables, *self.arrays, *self.parameters, *self.outputs]
        everything += self.returns or ()
        for name, uses in Counter(everything).items():
            if uses > 1:
                raise InputError(f"{name!r} names more than one variable, parameter or output")
        if not self.objectives:
            raise InputError("there is no objective: name an output under minimize or maximize")
        choices = [v.name for v in self.variables if isinstance(v, Choice)]
        for name, uses in Counter(self.objectives).items():
            if name in self.arrays:
                raise InputError(
                    f"objective {name!r} is an array; reduce it to one number under outputs, "
                    f"such as 'sum({name})'"
                )
            if name not in variables:
                check_name("objective", name)
            if name in self.conditions.variables:
                raise InputError(
                    f"objective {name!r} has a condition, so some designs have no value for it; "
                    "define an output that has a value for every design, and use that"
                )
            if uses > 1:
                raise InputError(f"objective {name!r} is listed twice")
            if name in self.parameters or name in choices:
                raise InputError(f"objective {name!r} must be an output or a numeric variable")
        if self.robust and not self.tolerances:
            raise InputError("a robust problem needs tolerances")
        check_known("analysis", self.illustrations, self.analyses)
        check_known("design parameter", self.axioms.design_parameters, variables)
        if self.returns is not None or self.model is None:
            check_known("name under units", self.units, everything)
            check_known("requirement", [*self.axioms.requirements, *self.axioms.ranges], everything)


def _own_units(problem: Declaration) -> dict[str, str]:
    """The units that variables declare; an array has that of its elements."""
    own = {v.name: v.unit for v in problem.variables if v.unit}
    shared = {name: {own.get(e, "") for e in each} for name, each in problem.arrays.items()}
    return own | {k: min(units) for k, units in shared.items() if len(units) == 1 and min(units)}


def arguments_of(problem: Declaration) -> dict[str, Any]:
    """The arguments that would make this problem again."""
    arguments = {name: getattr(problem, name) for name in inspect.signature(Declaration).parameters}
    implied = {*_own_units(problem)}
    implied.update(element_names(problem.arrays, problem.arrays.keys() & problem.units))
    arguments["units"] = {k: v for k, v in problem.units.items() if k not in implied}
    return {k: dict(v) if isinstance(v, MappingProxyType) else v for k, v in arguments.items()}


def _frozen(what: str, mapping: Mapping[str, Any] | None) -> Mapping[str, Any]:
    if mapping is None:
        mapping = {}
    if not isinstance(mapping, Mapping) or not all(isinstance(key, str) for key in mapping):
        raise InputError(f"{what} must be a dict with names as keys, not {mapping!r}")
    return MappingProxyType({key: plain(value) for key, value in mapping.items()})


def _names(names: str | Iterable[str]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(names)


def _variables(variables: Sequence[Variable]) -> tuple[Variable, ...]:
    listed = tuple(variables) if isinstance(variables, Iterable) else ()
    if not listed or not all(isinstance(variable, Variable) for variable in listed):
        raise InputError(
            "variables must be a list of at least one variable, such as a Real or a Choice"
        )
    return listed
