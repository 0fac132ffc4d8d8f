"""The drill press as a design problem."""

import optfw as of
from optfw_problems._shared.versions import Versioned
from optfw_problems.drill_press.analyses import ANALYSES
from optfw_problems.drill_press.constraints import CONSTRAINTS, EARLIER_CONSTRAINTS
from optfw_problems.drill_press.model import OUTPUT_UNITS, drill_press
from optfw_problems.drill_press.paper import PAPER
from optfw_problems.drill_press.parameters import CATALOGUE, DEFAULTS, PARAMETERS, THESIS

problem = of.Problem(
    "drill-press",
    model=Versioned(drill_press, "drill-press", EARLIER_CONSTRAINTS),
    vectorized=True,
    description="A light, stiff bench drill press whose every part passes its strength check",
    variables=[
        *(of.Choice(name, list(options)) for name, (_, options) in CATALOGUE.items()),
        of.Integer("pulley_diameter", 30, 63, unit="mm"),
        of.Real("spline_length", 10, 40, unit="mm"),
        of.Discrete("module", [1.0, 1.25, 1.5, 2.0, 2.5], unit="mm"),
        of.Integer("pinion_teeth", 12, 24),
        of.Real("face_width", 10, 30, unit="mm"),
        of.Real("lever_length", 80, 250, unit="mm"),
        of.Discrete("column_diameter", range(36, 91, 2), unit="mm"),
        of.Discrete("column_wall", [halves / 2 for halves in range(4, 17)], unit="mm"),
        of.Real("table_height", 18, 60, unit="mm"),
        of.Real("base_height", 25, 80, unit="mm"),
        of.Real("head_height", 70, 160, unit="mm"),
        of.Real("table_wall", 5, 10, unit="mm"),
        of.Real("base_wall", 5, 10, unit="mm"),
        of.Real("head_wall", 5, 10, unit="mm"),
    ],
    parameters=DEFAULTS,
    returns=[*OUTPUT_UNITS, *CONSTRAINTS],
    units=OUTPUT_UNITS | {name: unit for name, (_, unit) in PARAMETERS.items() if unit},
    minimize=["mass", "tip_deflection"],
    constraints=CONSTRAINTS,
    baselines={"thesis": THESIS},
    analyses=ANALYSES,
    illustrations=["design-report", "frame"],
    paper=PAPER,
)
