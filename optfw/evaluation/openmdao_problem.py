"""`from_openmdao`: an OpenMDAO problem's design variables, objectives and constraints."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from optfw.errors import InputError
from optfw.evaluation.problem import Problem
from optfw.models.openmdao.model import OpenMDAOModel, Source, require_library
from optfw.problem.variables import RESULT_COLUMNS, Real

if TYPE_CHECKING:
    from optfw.models.openmdao.instance import Instance

_UNBOUNDED = 1e30  # OpenMDAO's infinity

Facts = Mapping[str, Any]  # OpenMDAO's metadata of a design variable or a response


def from_openmdao(build: Callable[[], object], *, name: str = "openmdao") -> Problem:
    """The Problem that an OpenMDAO problem states. It needs the extra `openmdao`.

    Values are physical, whatever their scaling in OpenMDAO. An objective with a negative scaler is
    maximized. The total derivatives are the `gradient`, and the start values are the baseline.

    Args:
        build: takes no arguments, and returns a new OpenMDAO problem before `setup()`, with its
            design variables, objectives and constraints added. Each worker calls it.
        name: names the problem in results.

    >>> import openmdao.api as om
    >>> import optfw as of
    >>> def build():
    ...     problem = om.Problem()
    ...     problem.model.add_subsystem("bowl", om.ExecComp("f = (x - 3)**2"), promotes=["*"])
    ...     problem.model.add_design_var("x", lower=0, upper=10, ref=10)
    ...     problem.model.add_objective("f", ref=100)
    ...     return problem
    >>> of.from_openmdao(build).evaluate({"x": 5})["f"]
    4.0
    """
    require_library()
    from optfw.models.openmdao.instance import Instance
    from optfw.models.openmdao.solvers import why_no_derivatives

    if not callable(build):
        raise InputError("give the function that builds the OpenMDAO problem, not its result")
    instance = Instance(build)
    if not instance.variables or all(f["type"] != "obj" for f in instance.responses.values()):
        raise InputError("the OpenMDAO problem needs `add_design_var` and `add_objective`")
    names = _plain_names([*instance.variables, *instance.responses])
    variables = dict(zip(names, instance.variables, strict=False))
    outputs: dict[str, Source] = {}
    senses: dict[bool, list[str]] = {True: [], False: []}
    constraints: dict[str, str] = {}
    units: dict[str, str] = {}
    for ours, theirs in zip(names[len(variables) :], instance.responses, strict=True):
        facts = instance.responses[theirs]
        if facts["type"] == "con":
            own: dict[str, Source] = {ours: (theirs, None)}
            constraints |= dict(_constraints(ours, facts))
        else:
            several = range(facts["size"])
            own = {f"{ours}_{k}" if len(several) > 1 else ours: (theirs, k) for k in several}
            for output, scaler in zip(own, _spread(facts, "total_scaler", 1), strict=True):
                senses[bool(scaler > 0)].append(output)
        if taken := own.keys() & {*outputs, *variables}:
            raise InputError(f"two outputs would be named {taken.pop()}; give one an alias")
        outputs |= own
        units |= dict.fromkeys(own, _unit(instance, facts))
    declared = [_variable(ours, theirs, instance) for ours, theirs in variables.items()]
    start = instance.design()
    model = OpenMDAOModel(build, instance, variables, outputs)
    reason = why_no_derivatives(instance.problem.model)
    return Problem(
        name,
        model,
        gradient=None if reason else model.gradient,
        variables=declared,
        minimize=senses[True],
        maximize=senses[False],
        constraints=constraints,
        units={output: unit for output, unit in units.items() if unit},
        baselines={"start": {ours: _plain(start[theirs]) for ours, theirs in variables.items()}},
        notes=[f"OpenMDAO's derivatives are not used, because {reason}."] if reason else [],
    )


def _plain_names(paths: list[str]) -> list[str]:
    """The last part of each path, or the whole path where two would be the same."""
    short = [re.sub(r"\W", "_", path.rpartition(".")[2]) for path in paths]
    counts, names = Counter(short), []
    for path, name in zip(paths, short, strict=True):
        name = name if counts[name] == 1 else re.sub(r"\W", "_", path)
        while name in names or name in RESULT_COLUMNS:  # a variable may be a constraint too
            name += "_value"
        names.append(name)
    return names


def _variable(name: str, theirs: str, instance: "Instance") -> Real:
    facts = instance.variables[theirs]
    if facts.get("discrete"):
        raise InputError(f"the design variable {theirs} is discrete, which is not supported")
    low, high = _spread(facts, "lower", -np.inf), _spread(facts, "upper", np.inf)
    if max(-low.min(), high.max()) >= _UNBOUNDED:
        raise InputError(f"give the design variable {theirs} both `lower` and `upper`")
    size = len(low) if len(low) > 1 else None
    return Real(name, _plain(low), _plain(high), unit=_unit(instance, facts), size=size)


def _constraints(name: str, facts: Facts) -> Iterator[tuple[str, str]]:
    """One constraint for a whole array, or one for each element if their bounds differ."""
    bounds = (_spread(facts, key, np.inf).tolist() for key in ("lower", "upper", "equals"))
    rows = list(zip(*bounds, strict=True))
    is_uniform = len(set(rows)) == 1
    for k, row in enumerate(rows[:1] if is_uniform else rows):
        label, value = (name, name) if is_uniform else (f"{name}_{k}", f"{name}[{k}]")
        low, high, goal = (bound if abs(bound) < _UNBOUNDED else None for bound in row)
        if goal is not None or (low is not None and low == high):
            yield label, f"{value} == {low if goal is None else goal!r}"
        elif low is not None and high is not None:
            yield label, f"{low!r} <= {value} <= {high!r}"
        elif low is not None or high is not None:
            yield label, f"{value} >= {low!r}" if high is None else f"{value} <= {high!r}"


def _unit(instance: "Instance", facts: Facts) -> str:
    source = facts["source"]
    known = instance.problem.model.get_io_metadata("output", ["units"], includes=source)
    return str(facts["units"] or known.get(source, {}).get("units") or "")


def _spread(facts: Facts, key: str, default: float) -> NDArray[np.float64]:
    """A setting, with a value for each element."""
    value = default if facts.get(key) is None else facts[key]
    return np.broadcast_to(np.ravel(value).astype(float), int(facts["size"]))


def _plain(values: NDArray[np.float64]) -> float | list[float]:
    return float(values[0]) if len(values) == 1 else [float(value) for value in values]
