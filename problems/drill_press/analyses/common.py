"""What the analyses share: checks on options, and colours."""

from numbers import Real
from typing import Any

import numpy as np

import optfw as of
from optfw_problems.drill_press.inputs import Press
from optfw_problems.drill_press.model import Design, press_of

BLUE, ORANGE, RED, GREY = "#1f77b4", "#e6791e", "#c62828", "#9aa3ad"
_MOST_LISTED = 10


def machine(problem: of.Problem, design: Design) -> Press:
    """The design, worked out. One whose belt cannot reach round its pulleys is refused."""
    with np.errstate(invalid="ignore"):
        press = press_of(problem, design)
    if not press.wrap_angle > 0:
        raise of.InputError("centre_distance is too short for a belt to pass round the pulleys")
    return press


def positive(name: str, value: Any, unit: str) -> float:
    """An option that is a number above zero."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < np.inf:
        raise of.InputError(f"{name} must be a number above zero, in {unit}, not {value!r}")
    return float(value)


def listed(name: str, value: Any) -> list[Any]:
    """An option that is one value or a short list of them."""
    values = list(value) if isinstance(value, list | tuple | range | np.ndarray) else [value]
    if not 1 <= len(values) <= _MOST_LISTED:
        raise of.InputError(f"{name} takes 1 to {_MOST_LISTED} values, not {len(values)}")
    return values
