"""Sweeps of one or two variables through a design, with the feasible region."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from optfw.analysis.sweep_figures import curves, maps
from optfw.axiomatic.coupling import angularities, pair, paired
from optfw.axiomatic.design_matrix import parameter_names, requirement_names
from optfw.errors import InputError, check_known, located
from optfw.evaluation.derivatives import STEP, derivatives, normalized
from optfw.evaluation.probe import (
    Probe,
    check_affordable,
    check_movable,
    numbers,
    output_names,
    repeated,
    row_count,
    size_option,
)
from optfw.evaluation.problem import Problem
from optfw.evaluation.table import MARGIN
from optfw.findings import Findings
from optfw.problem.axioms import check_names
from optfw.problem.space import Columns
from optfw.problem.units import to_unit
from optfw.problem.variables import Choice, Integer, Permutation, Real, Variable
from optfw.wording import counted, listed, number, percent, quantity

_ANGULARITIES = ("reangularity", "semangularity")
_MOST_STRETCHES = 3


def sweep(
    problem: Problem,
    design: Mapping[str, Any],
    *,
    variables: Sequence[str] | None = None,
    outputs: Sequence[str] | None = None,
    points: int | None = None,
    bounds: Mapping[str, Sequence[float | str]] | None = None,
) -> Findings:
    """Outputs and the feasible region along one variable or over two, the others held."""
    import pandas as pd

    axes = _axes(problem, design, variables, points, bounds)
    probe = Probe(problem, robust=True)
    asked = check_names("outputs", () if outputs is None else outputs) or problem.objectives
    if outputs is not None:  # refuse a misspelt name before the model is run many times
        known = dict.fromkeys(_ANGULARITIES, np.empty(0)) | probe.nominal(design)
        output_names(problem, known, asked)
    grid = [values.ravel() for values in np.meshgrid(*axes.values())]
    result = probe(repeated(design, len(grid[0])) | dict(zip(axes, grid, strict=True)))
    if any(name in _ANGULARITIES and name not in result for name in asked):
        result = result | _angularities(probe, result)

    feasible = result["feasible"]
    sentences = [
        f"{percent(feasible.mean()).capitalize()} of {len(feasible):,} designs over "
        f"{listed(axes)} are feasible{' across their tolerances' if problem.robust else ''}."
    ]
    if len(axes) == 1 and feasible.any() and not feasible.all():
        sentences.append(_stretches(problem, *next(iter(axes.items())), feasible))
    breaks = {name: int((result[MARGIN + name] < 0).sum()) for name in problem.constraints}
    if worst := sorted(filter(breaks.__getitem__, breaks), key=lambda name: -breaks[name])[:3]:
        counts = (f"{name} ({breaks[name]:,})" for name in worst)
        sentences.append(f"Broken most often: {listed(counts)}.")
    if failed := [message for message in result["error"] if message]:
        sentences.append(f"The model failed for {counted(len(failed), 'design')}: {failed[0]}.")

    values = dict(zip(asked, numbers(result, asked).T, strict=True))
    draw = curves if len(axes) == 1 else maps
    figures = draw(problem, design, axes, values, result)
    found = {"feasible_share": float(feasible.mean())}
    designs = pd.DataFrame(problem.conditions.for_table(result))
    return probe.findings(sentences, found, {"designs": designs}, figures)


def _axes(
    problem: Problem, design: Mapping[str, Any], variables: Any, points: Any, bounds: Any
) -> Columns:
    """The values of each swept variable; by default the first two, real ones before others."""
    declared = {variable.name: variable for variable in problem.space.variables}
    names = check_names("variables", () if variables is None else variables)
    inactive = problem.conditions.inactive_in(design)
    if not names:
        free = [k for k, v in declared.items() if not isinstance(v, Permutation)]
        free = [name for name in free if name not in inactive]
        names = tuple(sorted(free, key=lambda n: not isinstance(declared[n], Real))[:2])
    # The other axis may switch an inactive variable on.
    switches = not set(names).difference(inactive).isdisjoint(problem.conditions.read)
    check_movable(problem, names or list(problem.orders), () if switches else inactive)
    check_known("free variable", names, declared)
    if not 1 <= len(names) <= 2:
        raise InputError(f"a sweep takes one or two free variables, not {len(names)}")
    vectorized, scalar = (201, 21) if len(names) == 1 else (61, 11)
    points = size_option(problem, "points", points, vectorized=vectorized, scalar=scalar, least=2)
    check_affordable(points ** len(names) * problem.compiled.calls_per_design, "points")
    if not isinstance(bounds := {} if bounds is None else bounds, Mapping):
        raise InputError(f"bounds must give [low, high] for a variable by name, not {bounds!r}")
    check_known("swept variable", bounds, names)
    return {name: _values(_bounded(declared[name], bounds.get(name)), points) for name in names}


def _bounded(variable: Variable, ends: Any) -> Variable:
    if ends is None:
        return variable
    with located(f"bounds of {variable.name!r}"):
        if not isinstance(variable, Real | Integer):
            raise InputError("only a real or an integer variable has bounds")
        if not isinstance(ends, list | tuple) or len(ends) != 2:
            raise InputError(f"expected [low, high], not {ends!r}")
        low, high = (to_unit(end, variable.unit) for end in ends)
    return replace(variable, low=low, high=high)


def _values(variable: Variable, points: int) -> np.ndarray:
    if isinstance(variable, Real):
        return (np.geomspace if variable.log else np.linspace)(variable.low, variable.high, points)
    if isinstance(variable, Integer):
        return np.unique(np.linspace(variable.low, variable.high, points).round().astype(np.int64))
    listed_values = np.array(variable.values)
    if isinstance(variable, Choice):
        return listed_values
    return listed_values[np.unique(np.linspace(0, len(listed_values) - 1, points).astype(int))]


def _angularities(probe: Probe, result: Columns) -> Columns:
    """Reangularity and semangularity of the design matrix at each design."""
    problem, plain_probe = probe.problem, Probe(probe.problem)
    names, parameters = requirement_names(problem, result), parameter_names(problem)
    check_affordable(4 * len(parameters) * row_count(result), "points")
    slopes = derivatives(plain_probe, result, names, parameters, STEP)
    matrices = normalized(plain_probe, result, names, parameters, slopes)[0]
    probe.calls += plain_probe.calls
    measures = [
        angularities(paired(matrix, pair(matrix))) if np.isfinite(matrix).all() else (np.nan,) * 2
        for matrix in matrices
    ]
    return dict(zip(_ANGULARITIES, np.array(measures).T, strict=True))


def _stretches(problem: Problem, name: str, values: np.ndarray, feasible: np.ndarray) -> str:
    if any(isinstance(v, Choice) and v.name == name for v in problem.variables):
        return f"{name} is feasible as {listed(map(str, values[feasible]))}."
    starts, stops = np.flatnonzero(np.diff(feasible, prepend=False, append=False)).reshape(-1, 2).T
    if len(starts) > _MOST_STRETCHES:
        return f"{name} is feasible in {len(starts)} separate stretches."
    stretches = (
        f"from {number(values[start])} to {quantity(problem, name, values[stop - 1])}"
        for start, stop in zip(starts, stops, strict=True)
    )
    return f"{name} is feasible {listed(stretches)}."
