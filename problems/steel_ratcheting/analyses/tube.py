"""One tube in detail: its strain history, other rules, and the paper's integration scheme."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

import optfw as of
from optfw_problems._shared.inputs import Design, listed, whole
from optfw_problems._shared.plasticity.figures import POINTS, plasticity_chart
from optfw_problems._shared.plasticity.material import (
    ALL_RULES,
    AS_PRINTED,
    Material,
    large_strain_warning,
)
from optfw_problems._shared.plasticity.multiaxial import MOST_STEPS, Response, integrate
from optfw_problems._shared.plasticity.ratcheting import ratchet
from optfw_problems._shared.plasticity.tensors import equivalent_strain
from optfw_problems.steel_ratcheting.model import STRAINS, Loading, cycles_of, loading_of, strains

_LOOPS_DRAWN = 5
_POINTS_PER_LEG = 40


def tube_response(
    material: Material, loading: Loading, cycles: int, steps: int = 1, scheme: str = "converged"
) -> Response:
    """The tube by the general integrator; x is axial and y hoop."""
    signs = np.array([0] + [1, -1] * cycles)
    corners = np.array(loading.steady) + np.outer(signs, loading.cyclic)
    history = dict(zip(("stress_xx", "stress_yy", "stress_xy"), corners.T, strict=True))
    return integrate(material, history, steps, scheme)


def euler_ratchet_strain(material: Material, loading: Loading, cycles: int, steps: int) -> float:
    """`ratchet_strain` by backward Euler, with equal steps over each leg."""
    plastic = tube_response(material, loading, cycles, steps, "backward_euler").plastic_strain
    return float(100 * equivalent_strain((plastic[-1] + plastic[-1 - steps]) / 2))


def tube_history(problem: of.Problem, design: Design) -> of.Findings:
    """The tube's strain against cycle, and its first stress-strain loops."""
    import pandas as pd

    material, loading, cycles = _case(problem, design)
    if loading.collapses(material):
        return of.Findings(_collapse(material, loading))
    upper, lower = map(np.array, ratchet(material, loading.mean, loading.amplitude, cycles))
    centre = (upper + lower) / 2
    table = pd.DataFrame(
        {
            "cycle": np.arange(1, cycles + 1),
            "ratchet_strain": 100 * np.abs(centre),
            "ratchet_rate": 100 * np.abs(np.diff(centre, prepend=np.nan)),
            "plastic_strain_amplitude": 50 * np.abs(upper - lower),
            "hoop_ratchet": 100 * np.vectorize(loading.hoop_strain)(centre),
        }
    )
    loops = tube_response(material, loading, min(cycles, _LOOPS_DRAWN), _POINTS_PER_LEG)
    # Engineering shear strain is twice the tensor component.
    kind, index, factor = ("shear", 3, 200) if loading.cyclic.shear else ("axial", 0, 100)
    plot = plasticity_chart(
        f"Tube {design['mean_diameter']:.4g} × {design['wall_thickness']:.3g} mm, {material.rule}",
        ("cycle", "plastic strain at the loop's centre (%)"),
        (f"{kind} strain (%)", f"{kind} stress (MPa)"),
    )
    plot.add("equivalent", table["cycle"], table["ratchet_strain"])
    plot.add("hoop", table["cycle"], table["hoop_ratchet"])
    plot.add("first loops", factor * loops.strain[:, index], loops.stress[:, index], panel=1)
    strain, rate = table["ratchet_strain"].iloc[-1], table["ratchet_rate"].iloc[-1]
    text = (
        f"The tube stays elastic: its peak stress is {loading.peak:.4g} MPa."
        if loading.peak <= material.yield_stress
        else f"After {cycles} cycles the ratchet strain is {strain:.4g} %, and it grows by "
        f"{rate:.3g} % a cycle." + large_strain_warning(strain)
    )
    return of.Findings(text, tables={"cycles": table}, figures={"history": plot.figure})


def rules(problem: of.Problem, design: Design) -> of.Findings:
    """The tube's strains under every hardening rule, with the same constants."""
    import pandas as pd

    material, loading, cycles = _case(problem, design)
    names = [rule for rule in ALL_RULES if rule != AS_PRINTED or material.kappa_ratio]
    rows = [
        {"rule": m.rule, **strains(m, loading, cycles), "collapses": loading.collapses(m)}
        for m in (replace(material, rule=rule) for rule in names)
    ]
    table = pd.DataFrame(rows, columns=["rule", *STRAINS, "collapses"])
    ratchet = table[~table["collapses"]]["ratchet_strain"]
    text = (
        "The tube stays elastic, so the rule does not matter; choose a lighter design."
        if loading.peak <= material.yield_stress
        else f"The choice of the rule alone changes the ratchet strain from {ratchet.min():.3g} "
        f"to {ratchet.max():.3g} %. Calibrate with cyclic-plasticity before relying on one."
    )
    return of.Findings(text + large_strain_warning(ratchet.max()), tables={"rules": table})


def step_size(
    problem: of.Problem, design: Design, *, steps: Sequence[int] = (10, 40, 160, 640)
) -> of.Findings:
    """The error of the paper's backward Euler scheme on the tube, by steps per leg."""
    import pandas as pd

    material, loading, cycles = _case(problem, design)
    most = max(MOST_STEPS // (2 * cycles + 1), 1)
    counts = sorted({whole("steps", count, 1, most) for count in listed("steps", steps)})
    if loading.collapses(material):
        return of.Findings(_collapse(material, loading))
    converged = strains(material, loading, cycles)["ratchet_strain"]
    if not converged:
        return of.Findings(
            "The tube does not ratchet, so steps do not matter; choose a lighter one."
        )
    found = np.array([euler_ratchet_strain(material, loading, cycles, count) for count in counts])
    error = 100 * (found / converged - 1)
    plot = plasticity_chart("Backward Euler on the tube", ("steps per leg", "ratchet strain (%)"))
    plot.add("backward Euler", counts, found, **POINTS)
    plot.add("converged", [counts[0], counts[-1]], [converged] * 2, line_dash="dash")
    return of.Findings(
        f"Against the converged {converged:.4g} %, backward Euler is off by {error[0]:+.1f} % at "
        f"{counts[0]} steps per leg and by {error[-1]:+.1f} % at {counts[-1]}."
        + large_strain_warning(converged),
        values={"converged": converged},
        tables={
            "steps": pd.DataFrame(
                {"steps": counts, "ratchet_strain": found, "error_percent": error}
            )
        },
        figures={"convergence": plot.figure.update_xaxes(type="log")},
    )


def _case(problem: of.Problem, design: Design) -> tuple[Material, Loading, int]:
    values = {**problem.parameters, **design}
    if min(values["mean_diameter"], values["wall_thickness"]) <= 0:
        raise of.InputError("mean_diameter and wall_thickness must be above zero")
    return Material.from_values(values), loading_of(values), cycles_of(values)


def _collapse(material: Material, loading: Loading) -> str:
    return (
        f"The tube collapses: its peak stress is {loading.peak:.4g} MPa, and {material.rule} "
        f"saturates at {material.saturation_stress:.4g} MPa."
    )
