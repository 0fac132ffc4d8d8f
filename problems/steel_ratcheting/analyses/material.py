"""The material alone: its constants, allowable amplitudes, and its response to any history."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

import optfw as of
from optfw_problems._shared import user_tables
from optfw_problems._shared.inputs import Design, listed, number, positive, whole
from optfw_problems._shared.plasticity.curve import (
    Curve,
    constants_from_curve,
    ramberg_osgood,
    read_curve,
)
from optfw_problems._shared.plasticity.figures import POINTS, plasticity_chart
from optfw_problems._shared.plasticity.material import MOST_TERMS, Material, large_strain_warning
from optfw_problems._shared.plasticity.ratcheting import ratchet
from optfw_problems._shared.plasticity.response import respond
from optfw_problems._shared.plasticity.uniaxial import cyclic_curve
from optfw_problems.steel_ratcheting.model import COLLAPSE_SHARE, cycles_of

_HIGHEST_STRESS = 10_000.0  # MPa; where the search stops for a rule that never saturates


def recipe_points(
    strength: float, exponent: float, yield_stress: float, max_stress: float, terms: int
) -> Curve:
    """The paper's choice: equal steps of stress on a curve shifted to start at the yield stress."""
    return ramberg_osgood(
        {
            "strength_coefficient": strength,
            "hardening_exponent": exponent,
            "elastic_limit": yield_stress,
            "min_stress": yield_stress + (max_stress - yield_stress) / terms,
            "max_stress": max_stress,
            "points": terms,
        }
    )


def constants(
    problem: of.Problem,
    design: Design,
    *,
    terms: int | None = None,
    strength_coefficient: float = 1155.0,
    hardening_exponent: float = 0.208,
    max_stress: float = 420.0,
    curve: Any = None,
    curve_file: str | None = None,
) -> of.Findings:
    """The constants c and r from a cyclic curve, by the paper's recipe.

    From Ramberg-Osgood constants, with `terms` (5) equal steps of stress up to `max_stress`. From
    a `curve` of points, with a term for each or `terms` of them spread evenly.
    """
    import pandas as pd

    material = Material.from_values({**problem.parameters, **design})
    count = None if terms is None else whole("terms", terms, 1, MOST_TERMS)
    source = user_tables.table_or_file("curve", curve, curve_file)
    if source is None:
        if number("max_stress", max_stress) <= material.yield_stress:
            raise of.InputError(f"max_stress must be above yield_stress, {material.yield_stress:g}")
        points = recipe_points(
            strength_coefficient, hardening_exponent, material.yield_stress, max_stress, count or 5
        )
    else:
        points = _spread(read_curve(source, material.youngs_modulus), count)
    c, r = constants_from_curve(points, material.yield_stress)
    fitted = replace(material, c=tuple(c), r=tuple(r))
    reached = cyclic_curve(fitted, points.plastic_strain)
    table = {"plastic_strain_amplitude": points.plastic_strain, "stress_amplitude": points.stress}

    strain = np.linspace(0, 1.1 * points.plastic_strain[-1], 200)
    plot = plasticity_chart(
        "Cyclic curve", ("plastic strain amplitude (%)", "stress amplitude (MPa)")
    )
    plot.add("points", 100 * points.plastic_strain, points.stress, **POINTS)
    plot.add(
        "recipe", 100 * strain, cyclic_curve(replace(fitted, rule="mroz"), strain), line_dash="dash"
    )
    plot.add(fitted.rule, 100 * strain, cyclic_curve(fitted, strain))
    return of.Findings(
        f"The recipe is exact only as chi tends to infinity. At the last point, "
        f"{points.stress[-1]:.4g} MPa, {fitted.rule} as set gives {reached[-1]:.4g} MPa.",
        values={"yield_stress": fitted.yield_stress, "c": c.tolist(), "r": r.tolist()},
        tables={"constants": pd.DataFrame({"c": c, "r": r, **table, "model_stress": reached})},
        figures={"curve": plot.figure},
    )


def allowable_amplitude(material: Material, mean: float, limit: float, cycles: int) -> float:
    """The least amplitude that ratchets by `limit` % or collapses; NaN if the mean alone does."""
    from scipy.optimize import brentq

    def excess(amplitude: float) -> float:
        upper, lower = ratchet(material, mean, amplitude, cycles)
        return 50 * abs(upper[-1] + lower[-1]) - limit

    highest = min(COLLAPSE_SHARE * material.saturation_stress, _HIGHEST_STRESS) - abs(mean)
    if highest <= 0 or excess(0.0) > 0:
        return math.nan
    low = 0.0
    for high in np.geomspace(min(material.yield_stress, highest) / 4, highest, 16).tolist():
        if excess(high) > 0:
            return brentq(excess, low, high, xtol=1e-3)
        low = high
    return highest


def allowable(
    problem: of.Problem,
    design: Design,
    *,
    strain_limit: float = 1.0,
    means: Sequence[float] = (10, 25, 50, 75, 100, 150, 200, 250, 300),
) -> of.Findings:
    """The axial stress amplitude that ratchets by `strain_limit` %, against mean stress."""
    import pandas as pd

    values = {**problem.parameters, **design}
    material, cycles = Material.from_values(values), cycles_of(values)
    limit = positive("strain_limit", strain_limit)
    mean = np.array([number("each mean", m) for m in listed("means", means)])
    found = np.array([allowable_amplitude(material, m, limit, cycles) for m in mean.tolist()])
    highest = min(COLLAPSE_SHARE * material.saturation_stress, _HIGHEST_STRESS)
    cause = np.where(found < highest - np.abs(mean), "ratcheting", "peak stress")
    table = pd.DataFrame({"mean_stress": mean, "amplitude": found})
    table["limited_by"] = np.where(np.isnan(found), "the mean alone", cause)
    plot = plasticity_chart(
        f"{limit:g} % ratchet strain in {cycles} cycles, {material.rule}",
        ("mean stress (MPa)", "stress amplitude (MPa)"),
    )
    plot.add("allowable", mean, found)
    plot.add(
        "first yield", mean, np.maximum(material.yield_stress - np.abs(mean), 0), line_dash="dash"
    )
    return of.Findings(
        f"Amplitudes in MPa that keep the ratchet strain within {limit:g} % for {cycles} cycles."
        + large_strain_warning(limit),
        tables={"allowable": table},
        figures={"diagram": plot.figure},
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
    material = Material.from_values({**problem.parameters, **design})
    return respond(material, history, history_file, steps, scheme)


def _spread(curve: Curve, count: int | None) -> Curve:
    order = np.argsort(curve.plastic_strain)
    order = order[curve.plastic_strain[order] > 0]
    if count is None and len(order) > MOST_TERMS:
        raise of.InputError(f"curve has {len(order)} points; give terms, at most {MOST_TERMS}")
    if count is not None:
        if count > len(order):
            raise of.InputError(f"{count} terms need as many points, and curve has {len(order)}")
        order = order[np.arange(1, count + 1) * len(order) // count - 1]
    return Curve(curve.plastic_strain[order], curve.stress[order])
