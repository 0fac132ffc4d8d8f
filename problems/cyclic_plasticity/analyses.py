"""What a calibrated material does: its fit, its loop, other rules, and any load history."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

import optfw as of
from optfw_problems._shared.inputs import Design, listed, number
from optfw_problems._shared.plasticity.figures import POINTS, plasticity_chart
from optfw_problems._shared.plasticity.material import RULES, Material, large_strain_warning
from optfw_problems._shared.plasticity.response import respond
from optfw_problems._shared.plasticity.uniaxial import Bar, cyclic_curve
from optfw_problems.cyclic_plasticity import load_paths, model
from optfw_problems.cyclic_plasticity.data import SYNTHETIC_NOTE, data_of

_MOST_SETTLING_CYCLES = 2000


def fit(problem: of.Problem, design: Design) -> of.Findings:
    """The model over the data: the cyclic curve and the ratcheting tests, with residuals."""
    import pandas as pd

    values = {**problem.parameters, **design}
    material, data = model.material_of(values), data_of(values)
    outputs = model.errors(material, data)
    strain, stress = data.curve
    residual = model.curve_residuals(material, data)
    curve = {"plastic_strain_amplitude": strain, "stress_amplitude": stress}
    tables = {"curve": pd.DataFrame({**curve, "model": stress + residual, "residual": residual})}
    text = f"The cyclic curve is off by {outputs['curve_error']:.3g} MPa (root mean square)."
    tests = data.tests
    if tests and outputs["strength_margin"] < model.LEAST_MARGIN:
        text += f" The material saturates at {material.saturation_stress:.4g} MPa, too low to test."
        tests = ()

    amplitude = "plastic strain amplitude (%)"
    axes = [(amplitude, "stress amplitude (MPa)"), (amplitude, "residual (MPa)")]
    if tests:
        axes = [axes[0], ("cycle", "peak strain (%)"), axes[1], ("cycle", "residual (% strain)")]
    origin = "; the tests are synthetic" if data.caution == SYNTHETIC_NOTE else ""
    title = (
        f"{material.rule}, n_terms = {len(material.c)}: model (lines) over data (points){origin}"
    )
    plot = plasticity_chart(title, *axes)
    if tests:
        plot.figure.update_yaxes(domain=[0.41, 1], row=1).update_yaxes(domain=[0, 0.25], row=2)
    fine = np.linspace(0, 1, 120) ** 2 * strain.max()
    plot.add("cyclic curve", 100 * fine, cyclic_curve(material, fine))
    plot.add("cyclic curve", 100 * strain, stress, **POINTS)
    plot.add("cyclic curve", 100 * strain, residual, panel=len(axes) // 2, **POINTS)
    frames = []
    for test in tests:
        peaks = model.peak_strains(material, test)
        ours = peaks[test.cycles - 1]
        plot.add(test.name, np.arange(1, len(peaks) + 1), peaks, panel=1)
        plot.add(test.name, test.cycles, test.peak_strain, panel=1, **POINTS)
        plot.add(test.name, test.cycles, ours - test.peak_strain, panel=3, **POINTS)
        given = {"test": test.name, "cycle": test.cycles, "peak_strain_percent": test.peak_strain}
        frames.append(pd.DataFrame({**given, "model": ours, "residual": ours - test.peak_strain}))
    if frames:
        tables["ratcheting"] = pd.concat(frames, ignore_index=True)
        text += f" The ratcheting tests are off by {outputs['ratchet_error']:.3g} %."
        text += large_strain_warning(tables["ratcheting"]["model"].abs().max())
    return of.Findings(
        f"{text} {data.caution}".strip(),
        values=outputs,
        tables=tables,
        figures={"fit": plot.figure},
    )


def loop(problem: of.Problem, design: Design, *, strain_amplitude: float = 0.005) -> of.Findings:
    """The stabilised loop at a total strain amplitude (a fraction), beside the Masing loop."""
    import pandas as pd
    from scipy.optimize import brentq

    material = model.material_of({**problem.parameters, **design})
    amplitude = number("strain_amplitude", strain_amplitude, 1e-9, 0.25)
    modulus = material.youngs_modulus

    def cyclic_stress(strain: float) -> float:
        if modulus * strain <= material.yield_stress:
            return modulus * strain
        plastic = brentq(lambda p: p + cyclic_curve(material, p) / modulus - strain, 0, strain)
        return modulus * (strain - plastic)

    bar, tip = Bar(material), cyclic_stress(amplitude)
    for _ in range(_MOST_SETTLING_CYCLES):
        mean = (bar.stretch(amplitude) + bar.stretch(-amplitude)) / 2
        if abs(mean) + abs(bar.stress + tip) < 1e-4:
            break
    rising = np.linspace(-amplitude, amplitude, 101)
    strain = np.concatenate([rising, -rising[1:]])
    stress = np.array(list(map(bar.stretch, strain.tolist())))
    branch = np.array([2 * cyclic_stress((e + amplitude) / 2) - tip for e in rising])
    masing = np.concatenate([branch, -branch[1:]])
    plot = plasticity_chart(f"Stabilised loop of {material.rule}", ("strain (%)", "stress (MPa)"))
    plot.add(material.rule, 100 * strain, stress)
    plot.add("Masing", 100 * strain, masing, line_dash="dash")
    gap = float(np.abs(stress - masing).max())
    text = f"The tips are at ± {tip:.4g} MPa, and the loop is within {gap:.3g} MPa of Masing's."
    if abs(mean) > 0.01:
        text += f" A mean stress of {mean:.3g} MPa is left after {_MOST_SETTLING_CYCLES} cycles."
    return of.Findings(
        _with_caution(text + large_strain_warning(100 * amplitude), problem, design),
        values={
            "stress_amplitude": tip,
            "masing_gap": gap,
            "dissipation": float(np.trapezoid(stress, strain)),
        },
        tables={"loop": pd.DataFrame({"strain": strain, "stress": stress, "masing": masing})},
        figures={"loops": plot.figure},
    )


def compare_rules(
    problem: of.Problem,
    design: Design,
    *,
    rules: Sequence[str] = RULES,
    scale: float = 1.0,
) -> of.Findings:
    """Every rule with this design's constants: ratcheting, relaxation and out-of-phase straining.

    A is 60 ± 260 MPa, B shear of ± 150 MPa on 100 MPa axial, C strain from 0 to 0.6 %, and the
    circle 0.4 % out of phase. `scale` multiplies them all, for a stronger or weaker material.
    """
    import pandas as pd

    given = model.material_of({**problem.parameters, **design})
    scale = number("scale", scale, 0.01, 20)
    materials = [replace(given, rule=rule) for rule in listed("rules", rules)]
    plot = plasticity_chart(
        "The same constants under each rule",
        ("cycle", "A: peak strain (%)"),
        ("cycle", "B: axial plastic strain (%)"),
        ("cycle", "C: mean stress (MPa)"),
        ("axial minus lateral stress (MPa)", "circle: √3 × shear (MPa)"),
    )
    rows = []
    for material in materials:
        a = _unless_collapsed(load_paths.axial_ratcheting, material, scale)
        b = _unless_collapsed(load_paths.torsional_ratcheting, material, scale)
        c = load_paths.relaxation(material, scale)
        orbit, steady = load_paths.circle(material, scale)
        for panel, series in enumerate((a, b, c)):
            plot.add(material.rule, np.arange(1, len(series) + 1), series, panel=panel)
        plot.add(material.rule, orbit.real, orbit.imag, panel=3)
        rows.append((material.rule, a[-1], a[-1] - a[-2], b[0], b[-1], c[0], c[-1], steady))
    columns = ["a_strain_20", "a_rate_20", "b_strain_1", "b_strain_20", "c_mean_1", "c_mean_5"]
    table = pd.DataFrame(rows, columns=["rule", *columns, "circle_stress"])
    text = "Strains are in % and stresses in MPa, at the cycle that ends each column's name."
    if still := table["rule"][table["a_rate_20"].abs() < 1e-9].tolist():
        text += f" No axial ratcheting: {', '.join(still)}."
    if table.isna().any(axis=None):
        text += " An empty cell means that the material collapses."
    text += large_strain_warning(np.nan_to_num(table[["a_strain_20", "b_strain_20"]]).max())
    return of.Findings(
        _with_caution(text, problem, design),
        tables={"rules": table},
        figures={"paths": plot.figure},
    )


def response(
    problem: of.Problem,
    design: Design,
    *,
    history: Any = None,
    history_file: str | None = None,
    steps: int = 20,
    scheme: str = "converged",
) -> of.Findings:
    """Stress, strain and backstresses along any history of stress, strain or both.

    Columns: stress_xx or strain_xx (or just stress or strain), and likewise yy, zz, xy, yz, xz.
    `scheme` is "converged" or "backward_euler", with `steps` to each row.
    """
    material = model.material_of({**problem.parameters, **design})
    found = respond(material, history, history_file, steps, scheme)
    return replace(found, text=_with_caution(found.text, problem, design))


def _with_caution(text: str, problem: of.Problem, design: Design) -> str:
    return f"{text} {data_of({**problem.parameters, **design}).caution}".strip()


def _unless_collapsed(path: Any, material: Material, scale: float) -> np.ndarray:
    try:
        return path(material, scale)
    except of.InputError:
        return np.full(20, math.nan)
