"""What the analyses share: the computed quantities of a design."""

import numpy as np

import optfw as of
from optfw_problems._shared.inputs import Design
from optfw_problems.drill_press.model import press_of
from optfw_problems.drill_press.parameters import Press

MOST_LISTED = 10


def machine(problem: of.Problem, design: Design) -> Press:
    """The design, worked out. One whose belt cannot reach round its pulleys is refused."""
    with np.errstate(invalid="ignore"):
        press = press_of(problem, design)
    if not press.wrap_angle > 0:
        raise of.InputError("centre_distance is too short for a belt to pass round the pulleys")
    return press
