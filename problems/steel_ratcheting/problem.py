"""The tube as a design problem."""

from dataclasses import asdict

import optfw as of
from optfw_problems._shared.plasticity.material import Material
from optfw_problems._shared.versions import Versioned
from optfw_problems.steel_ratcheting.analyses.axial_test import axial_test
from optfw_problems.steel_ratcheting.analyses.material import allowable, constants, response
from optfw_problems.steel_ratcheting.analyses.tube import rules, step_size, tube_history
from optfw_problems.steel_ratcheting.model import STRAINS, tube
from optfw_problems.steel_ratcheting.paper import PAPER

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
    model=Versioned(tube, "steel-ratcheting"),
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
        "constants": constants,
        "allowable": allowable,
        "response": response,
        "tube-history": tube_history,
        "rules": rules,
        "step-size": step_size,
    },
    illustrations=["axial-test", "tube-history"],
    notes=[
        "Nothing here is validated against a measurement, and the hardening rule alone moves the "
        "ratchet strain several times over: calibrate with cyclic-plasticity before real use.",
        "Strains above about 5 % are outside the small-strain theory; 100 % marks a collapse.",
    ],
    paper=PAPER,
)
