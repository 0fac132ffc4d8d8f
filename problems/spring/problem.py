"""The spring as a design problem."""

import optfw as of
from optfw_problems._shared.versions import Versioned
from optfw_problems.spring.analyses import contour_maps
from optfw_problems.spring.model import spring
from optfw_problems.spring.paper import PAPER

_OUTPUT_UNITS = {
    "spring_index": "",
    "wahl_factor": "",
    "spring_rate": "N/mm",
    "deflection": "mm",
    "shear_stress": "MPa",
    "mass": "g",
    "frequency": "Hz",
    "solid_length": "mm",
    "solid_stress": "MPa",
    "coil_clearance": "mm",
    "required_hole": "mm",
    "pitch": "mm",
    "pitch_angle": "deg",
    "slenderness": "",
}
_PARAMETERS = {
    "load": (62.3, "N"),
    "shear_modulus": (79290.0, "MPa"),
    "density": (7888.77, "kg/m³"),
    "free_length": (44.45, "mm"),
    "inactive_coils": (2, ""),
    "target_deflection": (12.7, "mm"),
    "deflection_tolerance": (0.10, ""),
    "design_stress": (896.31, "MPa"),
    "solid_stress_limit": (1034.21, "MPa"),
    "min_frequency": (100.0, "Hz"),
    "hole_diameter": (15.24, "mm"),
    "min_index": (6.0, ""),
    "max_index": (12.0, ""),
}
_UNITS = _OUTPUT_UNITS | {name: unit for name, (_, unit) in _PARAMETERS.items()}

problem = of.Problem(
    "spring",
    model=Versioned(spring, "spring"),
    vectorized=True,
    description="A helical compression spring of low mass and low stress that fits a hole",
    variables=[
        of.Real("wire_diameter", 1.27, 2.54, unit="mm"),
        of.Real("coil_diameter", 7.62, 15.24, unit="mm"),
        of.Integer("active_coils", 5, 20),
    ],
    parameters={name: value for name, (value, _) in _PARAMETERS.items()},
    returns=list(_OUTPUT_UNITS),
    units={name: unit for name, unit in _UNITS.items() if unit},
    minimize=["mass", "shear_stress"],
    constraints={
        "deflection_min": "deflection >= target_deflection * (1 - deflection_tolerance)",
        "deflection_max": "deflection <= target_deflection * (1 + deflection_tolerance)",
        "surge_frequency": "frequency >= min_frequency",
        "clearance": "coil_clearance >= wire_diameter / 10",
        "working_stress": "shear_stress <= design_stress",
        "stress_at_solid": "solid_stress <= solid_stress_limit",
        "hole_fit": "required_hole <= hole_diameter",
        "index_min": "spring_index >= min_index",
        "index_max": "spring_index <= max_index",
    },
    baselines={"paper": {"wire_diameter": 1.778, "coil_diameter": 12.7, "active_coils": 9}},
    # Thousandths of an inch for the wire, hundredths for the coil.
    levels={
        "inch": {
            "wire_diameter": [round(0.0254 * step, 4) for step in range(50, 101)],
            "coil_diameter": [round(0.254 * step, 3) for step in range(30, 61)],
            "active_coils": range(5, 21),
        }
    },
    tolerances={"coil_diameter": 0.1016, "wire_diameter": 0.0254},
    axioms=of.Axioms(
        requirements=("mass", "shear_stress", "deflection"),
        design_parameters=("coil_diameter", "wire_diameter", "active_coils"),
        threshold=1 / 3,
        ranges={"mass": "5%", "shear_stress": "5%"},
    ),
    analyses={"contour-maps": contour_maps},
    illustrations=["contour-maps"],
    paper=PAPER,
)
