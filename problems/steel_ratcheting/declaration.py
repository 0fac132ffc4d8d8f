"""The tube as a design problem."""

from dataclasses import asdict

import optfw as of
from optfw_problems.plasticity.material import Material
from optfw_problems.steel_ratcheting import material_analyses, tube_analyses
from optfw_problems.steel_ratcheting.axial_test import axial_test
from optfw_problems.steel_ratcheting.checks import checks
from optfw_problems.steel_ratcheting.model import STRAINS, tube

_OUTPUT_UNITS = {
    "mass": "kg/m",
    **dict.fromkeys(STRAINS, "%"),
    "peak_stress": "MPa",
    "stress_amplitude": "MPa",
    "slenderness": "",
}
_STEEL = {k: list(v) if isinstance(v, tuple) else v for k, v in asdict(Material()).items()}
_PARAMETERS = {
    "pressure": (10.0, "MPa"),
    "axial_force": (10.0, "kN"),
    "axial_force_amplitude": (0.0, "kN"),
    "torque_mean": (0.0, "N·m"),
    "torque_amplitude": (2000.0, "N·m"),
    "cycles": (20, ""),
    "density": (7850.0, "kg/m³"),
    "max_ratchet_strain": (2.0, "%"),
    "max_plastic_strain_amplitude": (0.1, "%"),
    "max_peak_stress": (400.0, "MPa"),
    "min_slenderness": (15.0, ""),
    "max_slenderness": (50.0, ""),
}
_UNITS = {
    **_OUTPUT_UNITS,
    **dict.fromkeys(("yield_stress", "r", "youngs_modulus"), "MPa"),
    **{name: unit for name, (_, unit) in _PARAMETERS.items()},
}

problem = of.Problem(
    "steel-ratcheting",
    model=tube,
    description="A light steel tube under pressure and reversing torque that ratchets little",
    variables=[
        of.Real("mean_diameter", 40, 100, unit="mm"),
        of.Real("wall_thickness", 1, 5, unit="mm"),
    ],
    parameters=_STEEL | {name: value for name, (value, _) in _PARAMETERS.items()},
    returns=list(_OUTPUT_UNITS),
    units={name: unit for name, unit in _UNITS.items() if unit},
    minimize=["mass", "ratchet_strain"],
    constraints={
        "ratcheting": "ratchet_strain <= max_ratchet_strain",
        "fatigue": "plastic_strain_amplitude <= max_plastic_strain_amplitude",
        "stress": "peak_stress <= max_peak_stress",
        "slenderness_min": "slenderness >= min_slenderness",
        "slenderness_max": "slenderness <= max_slenderness",
    },
    baselines={"elastic_design": {"mean_diameter": 72.0, "wall_thickness": 2.65}},
    analyses={
        "axial-test": axial_test,
        "constants": material_analyses.constants,
        "allowable": material_analyses.allowable,
        "response": material_analyses.response,
        "tube-history": tube_analyses.tube_history,
        "rules": tube_analyses.rules,
        "step-size": tube_analyses.step_size,
    },
    illustrations=["axial-test", "tube-history"],
    notes=[
        "Nothing here is validated against a measurement, and the hardening rule alone moves the "
        "ratchet strain several times over: calibrate with cyclic-plasticity before real use.",
        "Strains above about 5 % are outside the small-strain theory; 100 % marks a collapse.",
    ],
    paper=of.Paper(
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
    ),
)
