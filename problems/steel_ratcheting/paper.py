"""Part II's Table 1, and figures of its model that a separate computation gave."""

from collections.abc import Iterator

import numpy as np

import optfw as of
from optfw_problems._shared.paper_checks import derived
from optfw_problems._shared.plasticity.curve import constants_from_curve
from optfw_problems._shared.plasticity.material import AS_PRINTED, Material, Q
from optfw_problems._shared.plasticity.ratcheting import ratchet
from optfw_problems._shared.plasticity.uniaxial import cyclic_curve
from optfw_problems.steel_ratcheting.analyses.material import allowable_amplitude, recipe_points
from optfw_problems.steel_ratcheting.analyses.tube import euler_ratchet_strain
from optfw_problems.steel_ratcheting.model import STRAINS, loading_of

_TUBE = {"mean_diameter": 70.0, "wall_thickness": 1.8}
# Peak strain at 50 ± 300 MPa in cycles 1, 5 and 20; then the tube's STRAINS. All in %.
_BY_RULE = {
    ("ohno_wang", 0): ((0.6562, 1.2775, 3.5368), (0.9588, 0.02409, 0.05307, 0.7498)),
    ("ohno_wang", 5): ((0.4953, 0.5302, 0.5822), (0.5520, 0.00724, 0.04495, 0.4318)),
    ("jiang_sehitoglu", 0): ((0.6562, 1.5196, 4.7179), (3.0336, 0.14508, 0.08948, 2.3730)),
    ("chaboche_threshold", 0): ((0.3587, 0.3832, 0.3964), (0.4031, 0.00447, 0.03947, 0.3153)),
    (AS_PRINTED, 0): ((0.3280, 0.3630, 0.3803), (0.3954, 0.00474, 0.03945, 0.3093)),
}
_BY_STEPS = {10: 1.7046, 40: 1.1358, 160: 1.0030, 640: 0.9698}


def checks() -> Iterator[of.Check]:
    """Only Table 1 is printed; the paper's figures of tests are not legible in our copy."""
    problem = of.get_problem("steel-ratcheting")
    yield from _table_1()
    elastic = problem.evaluate("elastic_design")
    yield _derived("elastic_design: mass", elastic["mass"], 4.7054, "kg/m", 1e-4)
    yield _derived("elastic_design: peak_stress", elastic["peak_stress"], 199.72, "MPa", 1e-4)
    yield _derived("elastic_design: largest strain", max(elastic[s] for s in STRAINS), 0, "%")
    tube = problem.evaluate(_TUBE)
    for name, value in {"mass": 3.1073, "peak_stress": 302.51, "stress_amplitude": 250.04}.items():
        yield _derived(f"tube 70 × 1.8: {name}", tube[name], value, problem.units[name], 1e-4)

    for (rule, chi), (peaks, strains) in _BY_RULE.items():
        label = f"{rule}, χ = {chi}" if chi else rule
        material = Material(rule, chi=chi)
        plastic = ratchet(material, 50, 300, 20)[0]
        for cycle, expected in zip((1, 5, 20), peaks, strict=True):
            peak = 100 * (plastic[cycle - 1].real + 350 / material.youngs_modulus)
            yield _derived(f"{label}: 50 ± 300 MPa, peak strain {cycle}", peak, expected, "%")
        tube = problem.with_parameters(rule=rule, chi=chi).evaluate(_TUBE)
        for name, expected in zip(STRAINS, strains, strict=True):
            yield _derived(f"{label}: tube {name}", tube[name], expected, "%")

    loading = loading_of({**problem.parameters, **_TUBE})
    for steps, expected in _BY_STEPS.items():
        ours = euler_ratchet_strain(Material(), loading, 20, steps)
        yield _derived(f"backward Euler, {steps} steps: tube ratchet_strain", ours, expected, "%")
    for mean, expected in {25: 286.8, 50: 256.2, 100: 223.3}.items():
        ours = allowable_amplitude(Material(), mean, 1.0, 20)
        yield _derived(f"amplitude for 1 % at a mean of {mean} MPa", ours, expected, "MPa")
    tips = {"ohno_wang": 388.5, "jiang_sehitoglu": 393.3, "chaboche_threshold": 523.5}
    for rule, expected in tips.items():
        ours = float(cyclic_curve(Material(rule), np.array(0.007409)))
        yield _derived(f"{rule}: cyclic curve at the recipe's 420 MPa", ours, expected, "MPa")


def _table_1() -> Iterator[of.Check]:
    steel = Material()
    c, r = constants_from_curve(recipe_points(1155, 0.208, 200, 420, 5), 200)
    refitted, _ = constants_from_curve(recipe_points(1158.3, 0.208, 200, 420, 5), 200)
    points = "The curve's five points are not printed; they were recovered from this table."
    for i in range(5):
        yield of.Check(
            f"Table 1: c{i + 1}", steel.c[i], c[i], 0.015, relative=True, kind="fitted", note=points
        )
    for i in range(5):
        yield of.Check(
            f"Table 1: r{i + 1}", steel.r[i], r[i], 0.05, unit="MPa", kind="fitted", note=points
        )
    for i in range(5):
        yield of.Check(
            f"Table 1: c{i + 1} with K' = 1158.3 MPa",
            steel.c[i],
            refitted[i],
            0.002,
            relative=True,
            kind="fitted",
            note="K' is 168 ksi, chosen to close the 1.2 % gap; the paper prints 1155 MPa.",
        )
    stresses = cyclic_curve(Material("mroz"), 1 / (Q * np.array(steel.c)))
    for i, expected in enumerate((244.03, 288.06, 332.08, 376.13, 420.09)):
        yield of.Check(
            f"point {i + 1} recovered from Table 1",
            None,
            stresses[i],
            0.05,
            unit="MPa",
            kind="derived",
            expected=expected,
            note="Equations 33-36 inverted; the steps come out equal.",
        )


def _derived(what: str, ours: float, expected: float, unit: str, share: float = 0.01) -> of.Check:
    note = "Not printed; computed separately."
    return derived(what, ours, expected, share, relative=True, unit=unit, note=note)


PAPER = of.Paper(
    "M. Fırat, 'Çevrimsel Malzeme Deformasyonlarının Modellenmesi, Bölüm II: LOKP Bünye "
    "Denklemleri' (Modeling of cyclic material deformations, Part II: Nonlinear kinematic "
    "hardening models), Makina Tasarım ve İmalat Dergisi 6(1), 2004.",
    checks=checks,
    corrected=[
        "Table 1 needs the cyclic curve shifted to zero plastic strain at the yield stress, "
        "which the text does not say.",
        "Equations 28a and 29 need the exponent χ + 1; with χ = 0 as printed, no backstress "
        "could grow. Equation 31's Heaviside factor would stop uniaxial ratcheting and is "
        "dropped.",
        "Equation 27 lacks the factor |α|/r and never saturates; the rule "
        "chaboche_as_printed keeps that form for comparison.",
        "Equations 30-32 have a stray dp, L/n for L:n and a stray 3/2; dk in equation 17 has "
        "the wrong sign.",
        "χ and κ do change the symmetric loop: equations 33-36 are exact only as χ tends to "
        "infinity, and the paper's settings give 388 to 523 MPa at its 420 MPa point.",
        "Backward Euler's accuracy depends strongly on the step: at 10 steps a leg it "
        "overstates the tube's ratcheting by 78 %. The outputs are the converged solution.",
        "With χ = 0 the ratchet rate never decays, so the reported agreement with tests over "
        "thousands of cycles is doubtful. The tests' data are lost and it cannot be checked.",
    ],
    assumed=[
        "The tube itself, its bounds and the baseline elastic_design: the paper designs no "
        "part. The wall is thin and closed, and its radial stress is neglected.",
        "The loads (10 MPa, 10 kN, ± 2000 N·m), which put the stresses inside the calibrated "
        "200-420 MPa; 20 cycles, as rare overloads; a density of 7850 kg/m³.",
        "All limits: 2 % ratchet strain, 0.1 % plastic strain amplitude against fatigue, "
        "400 MPa, and a slenderness of 15 to 50 in place of a buckling check.",
        "bower_ratio = 0.1, which only Bower's rule uses.",
        "The five curve points behind Table 1 (244 to 420 MPa in equal steps) are fitted to "
        "that table, and so is K' = 1158.3 MPa in one set of checks.",
        "The axial test's default of 60 ± 260 MPa: the paper's test stresses are lost.",
    ],
)
