"""The spring as a design problem."""

import optfw as of
from optfw_problems.spring.checks import checks
from optfw_problems.spring.contours import contour_maps
from optfw_problems.spring.model import spring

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
    model=spring,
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
    paper=of.Paper(
        "Journal article (in Turkish) from the Marmara University MSc thesis 'Multiobjective "
        "Axiomatic and Robust Design Approaches to Mechanical Spring Design'; the example is "
        "Goel and Singh's, the method Suh's. The available copy names no author or year.",
        checks=checks,
        corrected=[
            "The text gives a shear modulus of 80.85 GPa; the tables were computed with 79.29 GPa.",
            "The Wahl factor's constant is 0.615; three of the equations print 0.651.",
            "Every printed mass is 2.590 times too large: the spring weighs 8.60 g, not 22.2 g.",
            "Every printed frequency was computed with 13 coils: the paper's spring surges at "
            "437 Hz, not 302.5 Hz.",
            "The stress at solid length is printed with D³ for D² and without the inactive coils, "
            "and both stress limits are worded as minimums; they are allowables.",
            "The triangular design matrix is an approximation: two of its three zeros are "
            "couplings of 29 % and 25 %.",
            "Stress does not fall with the number of coils; more coils only permit a thicker wire.",
            "Table 3d has the diameters of its min and max rows swapped.",
        ],
        assumed=[
            "Deflection may be within 10 % of its target. The paper's relation sign is lost, and "
            "its own design is 8.7 % short.",
            "The bounds, except the least wire diameter; they cut off nothing that is feasible at "
            "the default parameters.",
            "The grid levels: steps of 0.001 in for the wire and 0.01 in for the coil.",
            "The coupling threshold of 1/3, at which the paper's triangular matrix appears.",
            "Mass and stress are acceptable within 5 % of nominal, a reading of the paper's "
            "'95 % reliability'.",
            "The paper's limit on mass is illegible and is left out.",
        ],
    ),
)
