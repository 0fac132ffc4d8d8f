"""Derivatives and elasticities by finite differences."""

from collections.abc import Sequence

import numpy as np

from optfw.errors import InputError
from optfw.evaluation.probe import Probe, numbers, row_count
from optfw.numerics.differences import combine, one_sided, reference_scale
from optfw.problem.space import Columns
from optfw.problem.variables import Integer, Real, Variable

STEP = 1e-4
_KINK = 0.05  # slopes to the left and right that differ by more show a jump


def derivatives(
    probe: Probe, nominal: Columns, outputs: Sequence[str], variables: Sequence[str], step: float
) -> np.ndarray:
    """Shape (designs, outputs, variables); NaN where the model is undefined on both sides."""
    declared = {variable.name: variable for variable in probe.problem.variables}
    slopes = [_slopes(probe, nominal, outputs, declared[name], step) for name in variables]
    return np.stack(slopes, axis=-1)


def normalized(
    probe: Probe,
    nominal: Columns,
    outputs: Sequence[str],
    variables: Sequence[str],
    slopes: np.ndarray,
) -> tuple[np.ndarray, list[str]]:
    """Elasticities from derivatives, and the names that were scaled by range instead of value."""
    from scipy.stats import qmc

    problem, space = probe.problem, probe.problem.space
    values = numbers(nominal, outputs)
    # Only a look around the box shows whether an output changes sign.
    unit = qmc.Sobol(space.dimension, rng=0).random(64 if problem.vectorized else 8)
    seen = numbers(probe(space.decode(space.from_unit(unit))), outputs)
    rows = reference_scale(values, seen)

    declared = {variable.name: variable for variable in problem.variables}
    settings = np.stack([nominal[name] for name in variables], axis=-1).astype(float)
    columns = np.stack([variable_scale(declared[name], nominal[name]) for name in variables], -1)
    changed = np.hstack([rows != values, columns != settings]).sum(axis=0)
    by_range = [name for name, flag in zip([*outputs, *variables], changed, strict=True) if flag]
    return slopes * columns[:, None, :] / rows[:, :, None] + 0.0, list(dict.fromkeys(by_range))


def variable_scale(variable: Variable, values: np.ndarray) -> np.ndarray:
    """What a design parameter is normalized by: its value, or its range where that misleads."""
    ends = (
        (variable.low, variable.high) if isinstance(variable, Real | Integer) else variable.values
    )
    return reference_scale(values, np.array([min(ends), max(ends)], dtype=float))


def by_range_in_words(names: Sequence[str]) -> str:
    if not names:
        return ""
    return f"Scaled by range, as the value is zero or changes sign: {', '.join(names)}."


def _slopes(
    probe: Probe, nominal: Columns, outputs: Sequence[str], variable: Variable, step: float
) -> np.ndarray:
    values = nominal[variable.name]
    size = step * np.abs(variable_scale(variable, values))

    def towards(moved: np.ndarray) -> np.ndarray:
        return _slopes_towards(probe, nominal, outputs, variable.name, moved)

    if isinstance(variable, Real):
        # Stay inside the bounds, beyond which the model may never have been meant to run.
        size = np.minimum(size, (variable.high - variable.low) / 4)
        below = np.maximum(values - size, np.where(values >= variable.low, variable.low, -np.inf))
        above = np.minimum(values + size, np.where(values <= variable.high, variable.high, np.inf))
        below, above = (np.where(abs(v - values) < size / 100, values, v) for v in (below, above))
        return combine(towards(below), towards(above))

    below, above = _adjacent_levels(variable, values)
    by_level = combine(towards(below), towards(above))
    try:
        left, right = towards(values - size), towards(values + size)
    except InputError:  # the model accepts only the listed levels
        return by_level
    # A model that rounds the value shows a jump or no change at all.
    smooth = np.abs(left - right) < _KINK * np.abs(left + right)
    return np.where(smooth, (left + right) / 2, by_level)


def _adjacent_levels(variable: Variable, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The level on each side; the value itself where there is none."""
    if isinstance(variable, Real | Integer):
        return (
            np.where(values - 1 >= variable.low, values - 1, values),
            np.where(values + 1 <= variable.high, values + 1, values),
        )
    levels = np.array(variable.values)
    below = np.searchsorted(levels, values, side="left") - 1
    above = np.searchsorted(levels, values, side="right")
    return (
        np.where(below >= 0, levels.take(below, mode="clip"), values),
        np.where(above < len(levels), levels.take(above, mode="clip"), values),
    )


def _slopes_towards(
    probe: Probe, nominal: Columns, outputs: Sequence[str], name: str, moved: np.ndarray
) -> np.ndarray:
    slopes = np.full((row_count(nominal), len(outputs)), np.nan)
    rows = np.flatnonzero(moved != nominal[name])
    if len(rows):
        designs = {v.name: nominal[v.name][rows] for v in probe.problem.variables}
        after = numbers(probe(designs | {name: moved[rows]}), outputs)
        steps = (moved - nominal[name])[rows]
        slopes[rows] = one_sided(numbers(nominal, outputs)[rows], after, steps)
    return slopes
