"""How a dimension moves the modes, and the size that puts a mode where it is wanted."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

import optfw as of
from optfw.plotting import LineChart
from optfw_problems._shared.inputs import even_grid, listed, number, one_of, positive, whole
from optfw_problems.spindle_chatter.dynamics import (
    MICRON,
    MOST_FREQUENCIES,
    Values,
    assembly,
    design_values,
    receptance,
)
from optfw_problems.spindle_chatter.geometry import shaping_variables
from optfw_problems.spindle_chatter.mode_tracking import matched, peaks_of, some_peaks, widened
from optfw_problems.spindle_chatter.segment_table import machine_parts

_TOOL_DIMENSIONS = ("tool_diameter", "flute_diameter", "flute_length")
_SCAN_POINTS = 21


def dimension_sweep(
    problem: of.Problem,
    design: Values,
    *,
    dimension: str = "tool_overhang",
    sizes: Sequence[float] | None = None,
    at: str = "tip",
    low: float = 100.0,
    high: float = 6000.0,
    step: float = 4.0,
) -> of.Findings:
    """The response, and each mode's frequency and height, as one dimension changes.

    `sizes` are in mm; by default five across the variable's bounds. Shifts are from the first.
    """
    import pandas as pd

    values = design_values(problem, design)
    span = _span(problem, values, dimension)
    sizes = listed("sizes", np.linspace(*span, 5) if sizes is None else sizes, 50)
    grid = even_grid(low, high, step, MOST_FREQUENCIES)
    chart = LineChart(f"Receptance as {dimension} changes", [("Frequency (Hz)", "|G| (µm/N)")])
    rows, first, last = [], None, None
    for size in sizes:
        changed = design_values(problem, values, **{dimension: number("a size", size, 0)})
        chart.add(f"{size:g} mm", grid, np.abs(receptance(changed, grid, at)) / MICRON)
        if first is None or last is None:
            first = some_peaks(changed, grid, at)
            peaks, last = first, first.position
        else:
            peaks = matched(last, peaks_of(changed, widened(grid), at), 1.5)
            last = np.where(np.isnan(peaks.position), last, peaks.position)
        shifts = 100 * (peaks.position / first.position - 1)
        rows += [(size, i + 1, *row) for i, row in enumerate(zip(*peaks, shifts, strict=True))]
    table = pd.DataFrame(
        rows, columns=[f"{dimension} (mm)", "mode", "frequency (Hz)", "height (µm/N)", "shift (%)"]
    )
    most = table.iloc[int(table["shift (%)"].abs().argmax())]
    return of.Findings(
        f"{dimension} moves mode {most['mode']:g} most: by {most['shift (%)']:+.1f} % between "
        f"{sizes[0]:g} and {most.iloc[0]:g} mm.",
        tables={"peaks": table},
        figures={"responses": chart.figure.update_yaxes(type="log", dtick=1)},
    )


def tune(
    problem: of.Problem,
    design: Values,
    *,
    frequency: float,
    dimension: str = "tool_overhang",
    mode: int | None = None,
    within: Sequence[float] | None = None,
    at: str = "tip",
    low: float = 100.0,
    high: float = 6000.0,
    step: float = 4.0,
) -> of.Findings:
    """The size of one dimension that puts a mode at a target `frequency` (Hz).

    `mode` counts the design's peaks from 1, as `frf` lists them; by default it is the tallest.
    `within` is the range to search, in mm; by default the variable's bounds.
    """
    from scipy.optimize import brentq

    values, target = design_values(problem, design), positive("frequency", frequency)
    span = _span(problem, values, dimension)
    ends = [number("within", e, 0) for e in listed("within", span if within is None else within, 2)]
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise of.InputError(f"within must be [least, most], not {within!r}")
    grid = even_grid(low, high, step, MOST_FREQUENCIES)
    base, wide = some_peaks(values, grid, at), widened(grid)
    count = len(base.position)
    index = int(base.height.argmax()) if mode is None else whole("mode", mode, 1, count) - 1

    def follow(size: float, near: np.ndarray) -> np.ndarray:
        changed = design_values(problem, values, **{dimension: size})
        return matched(near, peaks_of(changed, wide, at), 1.5).position

    # Outwards from the design in small steps, so that each mode keeps its number.
    start, scan = values[dimension], np.linspace(ends[0], ends[1], _SCAN_POINTS)
    found = {}
    for side in (scan[scan >= start], scan[scan < start][::-1]):
        near = base.position
        for size in side:
            moved = follow(size, near)
            near = np.where(np.isnan(moved), near, moved)
            if not np.isnan(moved[index]):
                found[size] = near
    brackets = [
        (a, b)
        for a, b in pairwise(sorted(found))
        if (found[a][index] - target) * (found[b][index] - target) <= 0
    ]
    for a, b in sorted(brackets, key=lambda pair: abs(sum(pair) / 2 - start)):
        size = brentq(
            lambda s, a=a: np.nan_to_num(follow(s, found[a])[index] - target), a, b, xtol=1e-6
        )
        reached = follow(size, found[a])[index]
        if abs(reached - target) <= step:
            return of.Findings(
                f"{dimension} = {size:.2f} mm moves mode {index + 1} from "
                f"{base.position[index]:.1f} to {reached:.1f} Hz.",
                values={dimension: size, "mode": index + 1, "frequency": float(reached)},
            )
    seen = [near[index] for near in found.values()] or [base.position[index]]
    raise of.InputError(
        f"no {dimension} from {ends[0]:g} to {ends[1]:g} mm puts a peak of mode {index + 1} at "
        f"{target:g} Hz; it was seen from {min(seen):.1f} to {max(seen):.1f} Hz. Change within"
    )


def _span(problem: of.Problem, values: Values, dimension: str) -> tuple[float, float]:
    """A dimension's bounds or, where it has none, a tenth either side of its size."""
    names = shaping_variables(assembly(values))
    if machine_parts(values["segments_file"])[-1].front_end == "tool_joint":
        names += _TOOL_DIMENSIONS
    one_of("dimension", dimension, names)
    for variable in problem.variables:
        if variable.name == dimension and isinstance(variable, of.Real):
            return variable.low, variable.high
    return 0.9 * values[dimension], 1.1 * values[dimension]
