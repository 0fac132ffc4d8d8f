"""From variables and parameters to the assembly's frequency response (FRF)."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

import optfw as of
from optfw_problems._shared.beams.peaks import Peaks, find_peaks
from optfw_problems._shared.beams.sweep import swept_receptance
from optfw_problems._shared.beams.timoshenko import Bearing, Element, Joint, Segment
from optfw_problems._shared.inputs import number, one_of, positive, whole
from optfw_problems.spindle_chatter.geometry import Part, after, reshaped, with_tool
from optfw_problems.spindle_chatter.segment_table import machine_parts

Values = Mapping[str, Any]  # a design's variables together with the problem's parameters

STIFFNESSES = (
    "front_bearing_stiffness",
    "rear_bearing_stiffness",
    "holder_stiffness",
    "tool_stiffness",
    "holder_rot_stiffness",
    "tool_rot_stiffness",
)
DAMPINGS = (
    "bearing_damping",
    "holder_damping",
    "tool_damping",
    "holder_rot_damping",
    "tool_rot_damping",
)
_POSITIVE = (
    *STIFFNESSES[2:],
    "youngs_modulus",
    "density",
    "tool_diameter",
    "flute_diameter",
    "flute_length",
    "tangential_coefficient",
    "radial_depth",
    "feed_per_tooth",
)
MM, MICRON = 1e-3, 1e-6
MOST_FREQUENCIES = 100_000


def check_parameters(values: Values) -> None:
    """Refuse parameters that no machine has. A bearing of no stiffness is a bearing left out."""
    for name in _POSITIVE:
        positive(name, values[name])
    for name in (*STIFFNESSES[:2], *DAMPINGS, "loss_factor", "radial_ratio"):
        number(name, values[name], 0)
    number("poisson_ratio", values["poisson_ratio"], 0, 0.5)
    number("speed_tolerance", values["speed_tolerance"], 0, 0.5)
    whole("teeth", values["teeth"], 1, 200)
    one_of("milling_mode", values["milling_mode"], ("down", "up"))
    if values["radial_depth"] > values["tool_diameter"]:
        raise of.InputError(
            f"radial_depth ({values['radial_depth']:g} mm) cannot exceed tool_diameter "
            f"({values['tool_diameter']:g} mm)"
        )


def design_values(problem: of.Problem, design: Values, **changes: Any) -> dict[str, Any]:
    """The checked values that an analysis works on."""
    values = {**problem.parameters, **design, **changes}
    check_parameters(values)
    try:
        assembly(values)
    except of.ModelError as error:
        raise of.InputError(str(error)) from None
    return values


def assembly(values: Values) -> list[Part]:
    """Every part of one design, from the rear end to the tool tip."""
    return reshaped(with_tool(machine_parts(values["segments_file"]), values), values)


def bare_spindle(parts: Sequence[Part]) -> list[Part]:
    """The parts up to the spindle nose, with no holder on it."""
    nose = after(parts, "holder_joint")
    if not nose:
        raise of.InputError("the segments have no holder_joint, which marks the spindle nose")
    return [*parts[: nose - 1], parts[nose - 1]._replace(front_end="")]


def chain(parts: Sequence[Part], values: Values) -> list[Element]:
    """Beam segments, bearings and joints in SI units."""
    elements: list[Element] = []
    for part in parts:
        elements.append(
            Segment(
                part.length * MM,
                part.outer_diameter * MM,
                part.inner_diameter * MM,
                part.youngs_modulus or values["youngs_modulus"],
                part.density or values["density"],
                values["poisson_ratio"],
                values["loss_factor"],
            )
        )
        place, _, kind = part.front_end.partition("_")
        if kind == "bearing":
            stiffness = values[f"{place}_bearing_stiffness"]
            elements.append(Bearing(stiffness, values["bearing_damping"]))
        elif kind == "joint":
            elements.append(Joint(*(values[f"{place}_{name}"] for name in Joint._fields)))
    return elements


def receptance(values: Values, frequency: np.ndarray, at: str = "tip") -> np.ndarray:
    """G in m/N at these frequencies (Hz): at the tool "tip", or at the bare spindle's "nose"."""
    parts = assembly(values)
    if one_of("place", at, ("tip", "nose")) == "nose":
        parts = bare_spindle(parts)
    return swept_receptance(chain(parts, values), 2 * np.pi * frequency)


def modes(frequency: np.ndarray, response: np.ndarray) -> Peaks:
    """The peaks of -Im G."""
    return find_peaks(frequency, -response.imag)
