"""The barrel's collar and absorber as a design problem."""

import optfw as of
from optfw_problems.barrel_modal.checks import checks
from optfw_problems.barrel_modal.displacement import displacement
from optfw_problems.barrel_modal.identification import identify
from optfw_problems.barrel_modal.model import barrel_modal
from optfw_problems.barrel_modal.modes import modes, response
from optfw_problems.barrel_modal.parameters import AS_BUILT, DEFAULTS, PAPER_DESIGN, PARAMETERS
from optfw_problems.barrel_modal.record import simulate
from optfw_problems.barrel_modal.updating import update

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
    model=barrel_modal,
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
    paper=of.Paper(
        "M. Çelik, M. Aykan, 'Tank Namlusunun Operasyonel Modal ve Deplasman Analizi' (Operational "
        "modal and deflection analysis of the tank barrel), Makina Tasarım ve İmalat Dergisi 6(1), "
        "2004",
        checks=checks,
        corrected=[
            "The text sets 10-45 Hz computed against 9-21 Hz measured as the same two modes. A "
            "root spring cannot do that: 21.49 Hz is an extra mode, of the cradle's inertia, and "
            "the computed 45.97 Hz becomes the third.",
            "The collar's 15 Hz is a finite element figure, taken as clamped. On the fitted mount "
            "the same collar reaches 12.3 Hz.",
        ],
        assumed=[
            "Fitted: root_diameter and midspan_mass to the clamped 10.73 and 45.97 Hz, and "
            "mount_stiffness and cradle_inertia to the measured 9.79 and 21.49 Hz.",
            "Fitted: the paper's collar, 1.3 m by 19 mm, is about the lightest that gives 15 Hz.",
            "The bore, the muzzle diameter, the steel and the linear taper; only the length is "
            "printed.",
            "That 45.97 Hz and 21.49 Hz are modes of the vertical plane.",
            "Modal damping of 2 %, on which the absorber's gain depends strongly.",
            "White pitch acceleration of the hull. The stabiliser loop, heave, the horizontal "
            "plane and all loads but driving are left out.",
            "The absorber is an addition to the paper. All bounds and both limits are assumed.",
            "The stabilisation limits (1 % in frequency, 5 % in damping, MAC 0.98, five orders) "
            "and the integration's filters (Butterworth of order 4, forward and backward).",
            "No signal of the paper survives: without record_file, identify and displacement "
            "work on a synthetic record.",
        ],
    ),
)
