"""Part I prints no numbers, so these are closed forms and figures computed separately."""

import math
from collections.abc import Iterator
from typing import Any, Literal

import numpy as np

import optfw as of
from optfw_problems._shared.plasticity.material import Material, Q
from optfw_problems._shared.plasticity.multiaxial import integrate
from optfw_problems._shared.plasticity.ratcheting import ratchet
from optfw_problems._shared.plasticity.uniaxial import cyclic_curve
from optfw_problems.cyclic_plasticity import load_paths, model
from optfw_problems.cyclic_plasticity.data import data_of

_QUANTITIES = (
    ("curve_error", "MPa", 0.02),
    ("ratchet_error", "%", 0.02),
    ("stress amplitude at 0.4 % plastic strain", "MPa", 0.1),
    ("path A, cycle 20", "%", 0),
    ("path B, cycle 1", "%", 0),
    ("path B, cycle 20", "%", 0),
    ("path C, cycle 1", "MPa", 0.1),
    ("path C, cycle 5", "MPa", 0.1),
)
_BY_RULE = {
    ("ohno_wang", 0): (16.535, 0.034, 351.67, 1.6504, 0.0994, 0.5973, 44.7, 6.5),
    ("ohno_wang", 5): (2.937, 36.50, 368.70, 0.4243, 0.0779, 0.2687, 66.9, 56.1),
    ("jiang_sehitoglu", 5): (None, None, 369.40, 0.4447, 0.0789, 0.3421, None, None),
    ("chaboche", 0): (12.857, 17.17, 356.85, 2.2022, 0.1065, 1.5459, 37.3, 1.5),
    ("chaboche_threshold", 0): (56.69, 40.35, 442.04, 0.3313, 0.0576, 0.1819, None, None),
    ("bower", 0): (13.025, 24.60, 381.01, 0.7257, 0.0991, 0.6894, 60.9, 33.6),
    ("mroz", 0): (1.730, 38.75, 370.33, 0.3597, 0.0901, 2.079, 69.4, 69.4),
    ("prager", 0): (None, None, 710.61, 0.2624, 0.0519, 0.0783, None, None),
}
_CIRCLE = {("chaboche", 0): 312.2, ("ohno_wang", 0): 293.8, ("ohno_wang", 5): 292.8}


def checks() -> Iterator[of.Check]:
    """With the constants of Part II's Table 1, unless a row gives others."""
    data = data_of(of.get_problem("cyclic-plasticity").parameters)
    for (rule, chi), figures in _BY_RULE.items():
        material = Material(rule, chi=chi)
        errors = model.errors(material, data)
        ours = (
            errors["curve_error"],
            errors["ratchet_error"],
            float(cyclic_curve(material, np.array(0.004))),
            load_paths.axial_ratcheting(material)[-1],
            *load_paths.torsional_ratcheting(material)[[0, -1]],
            *load_paths.relaxation(material)[[0, -1]],
        )
        label = _label(rule, chi)
        for (what, unit, floor), got, expected in zip(_QUANTITIES, ours, figures, strict=True):
            if (rule, chi, what) == ("ohno_wang", 0, "ratchet_error"):
                note = "The synthetic tests came from this very model; only rounding is left."
                yield _check(f"{label}: {what}", got, expected, unit, floor, note, "fitted")
            elif expected is not None:
                yield _check(f"{label}: {what}", got, expected, unit, floor)
        general = integrate(material, {"stress_xx": [60] + [320, -200] * 19 + [320]})
        what = f"{label}: path A by the general integrator"
        yield _check(what, 100 * general.strain[-1, 0], figures[3], "%")

    errors = model.errors(Material("chaboche", 209, (10**2.08, 10**2.97), (151, 51.5)), data)
    label = "chaboche with two terms"
    yield _check(f"{label}: curve_error", errors["curve_error"], 1.123, "MPa", 0.02)
    yield _check(f"{label}: ratchet_error", errors["ratchet_error"], 2.844, "%", 0.02)
    yield _check(f"{label}: saturation_stress", errors["saturation_stress"], 457.01, "MPa")

    peaks = ratchet(Material("chaboche", c=(200,), r=(160,)), 60, 260, 3)[0]
    exact = 100 * math.log((Q * 160) ** 2 / ((Q * 160) ** 2 - 120**2)) / (Q * 200)
    rate = 100 * (peaks[-1] - peaks[-2]).real
    yield _check("one chaboche term: strain per cycle", rate, exact, "%", note="Closed form.")
    for (rule, chi), stress in _CIRCLE.items():
        steady = load_paths.circle(Material(rule, chi=chi))[1]
        yield _check(f"{_label(rule, chi)}: stress on the circle", steady, stress, "MPa")


def _label(rule: str, chi: float) -> str:
    return f"{rule}, χ = {chi}" if rule in ("ohno_wang", "jiang_sehitoglu") else rule


def _check(
    what: str,
    ours: float,
    expected: Any,
    unit: str,
    floor: float = 0.0,
    note: str = "Not printed; computed separately.",
    kind: Literal["derived", "fitted"] = "derived",
) -> of.Check:
    tolerance = max(0.005 * expected, floor)
    return of.Check(what, None, ours, tolerance, unit=unit, kind=kind, expected=expected, note=note)


PAPER = of.Paper(
    "M. Fırat, 'Çevrimsel Malzeme Deformasyonlarının Modellenmesi, Bölüm I: Plastisite Bünye "
    "Modelleri' (Modeling of cyclic material deformations, Part I), Makina Tasarım ve İmalat "
    "Dergisi 6(1), 2004. The data of 1026 steel are from Part II.",
    checks=checks,
    corrected=[
        "Chaboche's recovery is W = |α|/r; with the printed W = 1 no backstress could grow.",
        "The base of the Ohno-Wang power is |α|/r, not α/|α|, and equation 17 lacks a d.",
        "Ziegler's rule (equation 9) lacks its multiplier. With a von Mises surface it is "
        "Prager's rule, so it is not a separate choice.",
        "Equations 16-18 and 19 define dp differently; here it is the plain norm throughout.",
    ],
    assumed=[
        "The default ratcheting tests are synthetic, not measured: the predictions of the "
        "author's model (the baseline) at assumed stresses of 30 and 60 ± 260 MPa.",
        "The default curve is 11 points from 220 to 420 MPa on the author's Ramberg-Osgood fit "
        "(K' = 1155 MPa, n' = 0.208), shifted to start at 200 MPa. Errors under about 1 MPa mean "
        "nothing physically.",
        "All bounds, which suit a mild steel, and the limits of 25 MPa and 25 % on the errors.",
        "Bower's rule is printed for one backstress; a sum of terms with one ratio is an "
        "extension, and the baseline's ratio of 0.1 is unused.",
        "One χ and one κ/r serve all terms.",
    ],
)
