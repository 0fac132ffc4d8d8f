"""The thesis's worked example of the finite element method."""

from collections.abc import Mapping, Sequence
from numbers import Integral

import numpy as np

import optfw as of
from optfw import plotting
from optfw_problems._shared.annotations import Figure
from optfw_problems._shared.inputs import Design, listed
from optfw_problems.drill_press.analyses.common import MOST_LISTED
from optfw_problems.drill_press.fe import lines

_MOST_ELEMENTS = 10_000


def tapered_bar(
    problem: of.Problem, design: Design, *, elements: Sequence[int] = (1, 2, 4, 16)
) -> of.Findings:
    """The thesis's tapered bar by finite elements, against the exact curves (extra fe)."""
    import pandas as pd

    counts = listed("elements", elements, MOST_LISTED)
    for count in counts:
        whole = isinstance(count, Integral) and not isinstance(count, bool)
        if not whole or not 1 <= count <= _MOST_ELEMENTS:
            raise of.InputError(
                f"elements must be whole numbers from 1 to {_MOST_ELEMENTS:,}, not {count!r}"
            )
    bars = {int(count): lines.tapered_bar(count) for count in sorted(counts)}
    displacement, stress = lines.exact_bar(lines.BAR_LENGTH)
    table = pd.DataFrame(
        {
            "elements": count,
            "tip displacement (mm)": bar.displacement[-1],
            "error (mm)": displacement - bar.displacement[-1],
            "largest stress (MPa)": bar.stress[-1],
        }
        for count, bar in bars.items()
    )
    return of.Findings(
        f"In the exact solution, the tip moves by {displacement:.4f} mm and has a stress of "
        f"{stress:.0f} MPa. The example does not depend on the design.",
        tables={"convergence": table},
        figures={"bar": _curves(bars)},
    )


def _curves(bars: Mapping[int, lines.Bar]) -> Figure:
    axes = [("x (mm)", "displacement (mm)"), ("x (mm)", "stress (MPa)")]
    chart = plotting.LineChart("A tapered bar of n linear elements", axes, across=2)
    x = np.linspace(0, lines.BAR_LENGTH, 201)
    for panel, exact in enumerate(lines.exact_bar(x)):
        chart.add("exact", x, exact, panel, line_color=plotting.colours.INK)
    for count, bar in bars.items():
        chart.add(f"n = {count}", bar.x, bar.displacement)
        chart.add(f"n = {count}", np.repeat(bar.x, 2)[1:-1], np.repeat(bar.stress, 2), panel=1)
    return chart.figure
