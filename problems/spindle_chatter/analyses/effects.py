"""Which stiffness or damping moves which mode."""

from collections.abc import Sequence

import numpy as np

import optfw as of
from optfw import plotting
from optfw_problems._shared.annotations import DataFrame, Figure
from optfw_problems._shared.beams.peaks import Peaks
from optfw_problems._shared.inputs import even_grid, listed, one_of, positive
from optfw_problems.spindle_chatter.dynamics import (
    DAMPINGS,
    MOST_FREQUENCIES,
    STIFFNESSES,
    Values,
    design_values,
)
from optfw_problems.spindle_chatter.mode_tracking import matched, peaks_of, some_peaks, widened


def effects(
    problem: of.Problem,
    design: Values,
    *,
    vary: Sequence[str] = (*STIFFNESSES, *DAMPINGS),
    factors: Sequence[float] = (0.5, 1.5),
    at: str = "tip",
    low: float = 100.0,
    high: float = 6000.0,
    step: float = 4.0,
) -> of.Findings:
    """How each mode's frequency and height move when one stiffness or damping is scaled.

    Each parameter in `vary` is multiplied by each of `factors`. The rest is as for `frf`.
    """
    import pandas as pd

    values = design_values(problem, design)
    names = [
        one_of("stiffness or damping", n, STIFFNESSES + DAMPINGS) for n in listed("vary", vary, 11)
    ]
    scales = [positive("a factor", factor) for factor in listed("factors", factors, 20)]
    grid = even_grid(low, high, step, MOST_FREQUENCIES)
    base = some_peaks(values, grid, at)
    rows = []
    for name in dict.fromkeys(names):
        for scale in dict.fromkeys(scales):
            moved = scaled_peaks(values, name, scale, base, grid, at)
            for mode, (frequency, height) in enumerate(zip(*moved, strict=True)):
                shift = 100 * (frequency / base.position[mode] - 1)
                growth = 100 * (height / base.height[mode] - 1)
                rows.append((name, scale, mode + 1, frequency, shift, height, growth))
    columns = ["frequency (Hz)", "shift (%)", "height (µm/N)", "height change (%)"]
    table = pd.DataFrame(rows, columns=["parameter", "factor", "mode", *columns])
    shifts, heights = (
        table.pivot_table(column, ["parameter", "factor"], "mode", sort=False, dropna=False)
        .add_prefix("mode ")
        .add_suffix(" (%)")
        .rename_axis(columns=None)
        .reset_index()
        for column in columns[1::2]
    )
    stiff = table[table["parameter"].isin(STIFFNESSES)].dropna()
    governing = stiff.loc[stiff["shift (%)"].abs().groupby(stiff["mode"]).idxmax()]
    sentences = [
        f"Mode {mode} ({base.position[mode - 1]:.1f} Hz) moves most with {name}."
        for mode, name in zip(governing["mode"], governing["parameter"], strict=True)
    ]
    return of.Findings(
        " ".join([*sentences, "An empty cell means that the peak is no longer there."]),
        values={"frequencies": base.position.tolist(), "heights": base.height.tolist()},
        tables={"shifts": shifts, "height_changes": heights, "peaks": table},
        figures={"shift_matrix": _shift_figure(shifts, base)},
    )


def scaled_peaks(
    values: Values, name: str, scale: float, base: Peaks, grid: np.ndarray, at: str = "tip"
) -> Peaks:
    """Where each of the `base` peaks goes when one parameter is scaled; NaN if it vanishes."""
    # Scaling one stiffness moves no natural frequency by more than the root of the factor.
    farthest = 1.05 * max(scale, 1 / scale) ** 0.5 if name in STIFFNESSES else 1.05
    changed = {**values, name: values[name] * scale}
    return matched(base.position, peaks_of(changed, widened(grid), at), farthest)


def _shift_figure(shifts: DataFrame, base: Peaks) -> Figure:
    figure = plotting.figure("Shift of each mode's frequency (%)", xaxis_title="Mode (Hz)")
    figure.add_heatmap(
        z=shifts.iloc[:, 2:].to_numpy(dtype=float),
        x=[f"{mode}: {position:.0f} Hz" for mode, position in enumerate(base.position, start=1)],
        y=[f"{n} × {f:g}" for n, f in zip(shifts["parameter"], shifts["factor"], strict=True)],
        colorscale="RdBu",
        zmid=0,
        texttemplate="%{z:.1f}",
        colorbar_title_text="%",
    )
    return figure.update_yaxes(title="Parameter × factor", autorange="reversed")
