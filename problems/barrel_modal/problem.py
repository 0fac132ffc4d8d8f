"""The barrel's collar and absorber as a design problem."""

import optfw as of
from optfw_problems._shared.versions import Versioned
from optfw_problems.barrel_modal.analyses.displacement import displacement
from optfw_problems.barrel_modal.analyses.identification import identify
from optfw_problems.barrel_modal.analyses.modes import modes, response
from optfw_problems.barrel_modal.analyses.record import simulate
from optfw_problems.barrel_modal.analyses.updating import update
from optfw_problems.barrel_modal.model import barrel_modal
from optfw_problems.barrel_modal.paper import PAPER
from optfw_problems.barrel_modal.parameters import AS_BUILT, DEFAULTS, PAPER_DESIGN, PARAMETERS

_OUTPUT_UNITS = {
    "muzzle_rms_ratio": "",
    "added_mass": "kg",
    "first_frequency": "Hz",
    "unbalance": "N·m",
    "stroke_ratio": "",
    "second_frequency": "Hz",
    "third_frequency": "Hz",
    "clamped_first_frequency": "Hz",
    "clamped_second_frequency": "Hz",
    "collar_mass": "kg",
    "muzzle_rms": "mm",
    "peak_ratio": "",
}
_UNITS = _OUTPUT_UNITS | {name: unit for name, (_, unit) in PARAMETERS.items()}

problem = of.Problem(
    "barrel-modal",
    model=Versioned(barrel_modal, "barrel-modal"),
    description="A collar and a tuned absorber that quieten a long barrel at little added mass",
    variables=[
        of.Discrete("collar_length", [step / 10 for step in range(3, 26)], unit="m"),
        of.Real("collar_thickness", 0, 50, unit="mm"),
        of.Real("absorber_mass", 0, 40, unit="kg"),
        of.Real("absorber_frequency", 5, 20, unit="Hz"),
        of.Real("absorber_damping", 0.02, 0.4),
    ],
    parameters=DEFAULTS,
    returns=list(_OUTPUT_UNITS),
    units={name: unit for name, unit in _UNITS.items() if unit},
    minimize=["muzzle_rms_ratio", "added_mass"],
    maximize=["first_frequency"],
    constraints={
        "unbalance": "unbalance <= max_unbalance",
        "stroke_ratio": "stroke_ratio <= max_stroke_ratio",
    },
    baselines={"paper": PAPER_DESIGN, "as_built": AS_BUILT},
    analyses={
        "response": response,
        "modes": modes,
        "update": update,
        "identify": identify,
        "simulate": simulate,
        "displacement": displacement,
    },
    illustrations=["response", "modes"],
    notes=[
        "A generic tube with four constants fitted to four printed frequencies, and no data left "
        "to validate it. It compares remedies; it does not describe the real barrel.",
        "Motion below 4 Hz is not counted, so keep mount_stiffness a parameter: a search would "
        "soften it until the first mode left the band.",
    ],
    paper=PAPER,
)
