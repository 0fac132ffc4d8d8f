"""The paper's stress-controlled axial test (its Figures 6 and 7), by the exact solution."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

import optfw as of
from optfw_problems._shared import user_tables
from optfw_problems._shared.inputs import Design, listed, number, whole
from optfw_problems._shared.plasticity.figures import POINTS, plasticity_chart
from optfw_problems._shared.plasticity.material import Material, large_strain_warning
from optfw_problems._shared.plasticity.ratcheting import MOST_CYCLES, ratchet
from optfw_problems._shared.plasticity.uniaxial import Bar
from optfw_problems.steel_ratcheting.model import cycles_of

_PAPERS_RULES = ("ohno_wang", "jiang_sehitoglu", "chaboche_threshold")
_MEASURED = {"cycle": "dimensionless", "peak_strain_percent": "%"}
_LOOPS_DRAWN = 10
_POINTS_PER_LEG = 60


def axial_test(
    problem: of.Problem,
    design: Design,
    *,
    mean: float = 60.0,
    amplitude: float = 260.0,
    rules: Sequence[str] | None = None,
    measured: Any = None,
    measured_file: str | None = None,
) -> of.Findings:
    """The paper's test, mean ± amplitude in MPa for the problem's `cycles`, under several rules.

    By default the problem's rule and the paper's three. `measured` has the columns cycle and
    peak_strain_percent, and lengthens the test to its last cycle.
    """
    import pandas as pd

    values = {**problem.parameters, **design}
    material, cycles = Material.from_values(values), cycles_of(values)
    mean, amplitude = number("mean", mean), number("amplitude", amplitude, 0)
    names = (material.rule, *_PAPERS_RULES) if rules is None else listed("rules", rules)
    materials = {m.rule: m for m in (replace(material, rule=name) for name in names)}
    source = user_tables.table_or_file("measured", measured, measured_file)
    if source is not None:
        table = user_tables.as_table("measured", source, _MEASURED)
        at = user_tables.column("measured", table, "cycle", 1)
        seen = user_tables.column("measured", table, "peak_strain_percent")
        cycles = max(cycles, whole("the last measured cycle", at.max(), 1, MOST_CYCLES))
    load = f"{mean:g} ± {amplitude:g} MPa"
    stable = [m for m in materials.values() if m.carries(abs(mean) + amplitude)]
    if not stable:
        return of.Findings(f"The material collapses at {load} under {', '.join(materials)}.")

    plot = plasticity_chart(
        f"Ratcheting at {load}: the first loops, and the peak strain under each rule",
        ("axial strain (%)", "axial stress (MPa)"),
        ("cycle", "peak strain (%)"),
    )
    plot.add(stable[0].rule, *_loops(stable[0], mean, amplitude, min(cycles, _LOOPS_DRAWN)))
    rates = plasticity_chart(
        f"Ratchet rate at {load}", ("cycle", "growth of the peak strain (% per cycle)")
    )
    peaks: dict[str, np.ndarray] = {"cycle": np.arange(1, cycles + 1)}
    for each in stable:
        plastic = np.real(ratchet(each, mean, amplitude, cycles)[0])
        peak = peaks[each.rule] = 100 * (plastic + (mean + amplitude) / each.youngs_modulus)
        growth = peaks[f"{each.rule}_increment"] = np.diff(peak, prepend=np.nan)
        plot.add(each.rule, peaks["cycle"], peak, panel=1)
        rates.add(each.rule, peaks["cycle"], growth)
    if source is not None:
        plot.add("measured", at, seen, panel=1, **POINTS)
    last = {each.rule: float(peaks[each.rule][-1]) for each in stable}
    ends = [f"{r} {last[r]:.4g} %" if r in last else f"{r} collapses" for r in materials]
    return of.Findings(
        f"Peak strain in cycle {cycles}: {', '.join(ends)}."
        + large_strain_warning(max(map(abs, last.values()))),
        values=last,
        tables={"peaks": pd.DataFrame(peaks)},
        figures={"test": plot.figure, "increment": rates.figure},
    )


def _loops(
    material: Material, mean: float, amplitude: float, cycles: int
) -> tuple[np.ndarray, np.ndarray]:
    """Strain in % and stress."""
    corners = [0, mean] + [mean + amplitude, mean - amplitude] * cycles
    position = np.arange(_POINTS_PER_LEG * (len(corners) - 1) + 1) / _POINTS_PER_LEG
    stress = np.interp(position, np.arange(len(corners)), corners)
    plastic = np.array(list(map(Bar(material).load, stress.tolist())))
    return 100 * (plastic + stress / material.youngs_modulus), stress
