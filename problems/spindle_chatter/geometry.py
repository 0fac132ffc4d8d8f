"""The stepped parts of spindle, holder and tool, and how the variables reshape them. In mm."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import optfw as of

BEARINGS = ("rear_bearing", "front_bearing")
JOINTS = ("holder_joint", "tool_joint")
# The variables that act on the part with each role.
ROLES = {
    "tail": ("tail_length",),
    "mid": ("mid_length", "mid_diameter"),
    "extension": ("holder_extension",),
    "shank": ("tool_overhang",),
}


class Part(NamedTuple):
    """One step of the assembly. Without a material of its own it has the problem's."""

    length: float
    outer_diameter: float
    inner_diameter: float
    front_end: str = ""
    role: str = ""
    youngs_modulus: float | None = None
    density: float | None = None


# From the rear end. A part nested in another counts with the outer one.
SPINDLE_AND_HOLDER = (
    Part(40, 54, 32, "rear_bearing", "tail"),
    Part(40, 54, 32, "rear_bearing"),
    Part(30, 54, 32),
    Part(75, 62, 32),
    Part(66, 70, 32),
    Part(100, 76, 32, "", "mid"),
    Part(38, 66, 32, "front_bearing"),
    Part(52, 66, 16, "front_bearing"),
    Part(26, 66, 16, "holder_joint"),
    Part(24, 70, 16),
    Part(19, 60, 16, "", "extension"),
    Part(22, 72, 0, "tool_joint"),
)


def with_tool(parts: Sequence[Part], values: Mapping[str, Any]) -> list[Part]:
    """The parts, and after them the end mill of the parameters if they stop at the tool joint."""
    if parts[-1].front_end != "tool_joint":
        return list(parts)
    shank = Part(0, values["tool_diameter"], 0, "", "shank")
    return [*parts, shank, Part(values["flute_length"], values["flute_diameter"], 0)]


def reshaped(parts: Sequence[Part], values: Mapping[str, Any]) -> list[Part]:
    """The parts of one design. A design that cannot be built is a ModelError."""
    if absent := [name for name in shaping_variables(parts) if name not in values]:
        raise of.InputError(
            f"these segments need the variable {absent[0]}, which the problem lacks; "
            "give segments_file to get_problem or in the study"
        )
    holder, tool = holder_span(parts), parts[after(parts, "tool_joint") :]
    shaped = []
    for place, part in enumerate(parts):
        length, diameter = part.length, part.outer_diameter
        if part.role == "tail":
            length = values["tail_length"]
        elif part.role == "mid":
            length, diameter = values["mid_length"], values["mid_diameter"]
        elif part.role == "extension":
            length += values["holder_extension"]
        elif part.role == "shank":
            length = values["tool_overhang"] - sum(p.length for p in tool if p.role != "shank")
        if place in holder:
            diameter += values["holder_diameter_increase"]
        if length < 0:
            name = ROLES[part.role][0]
            raise of.ModelError(f"{name} must be at least {values[name] - length:g} mm")
        if diameter <= part.inner_diameter:
            name = "mid_diameter" if part.role == "mid" else "holder_diameter_increase"
            raise of.ModelError(
                f"{name} leaves no wall around the {part.inner_diameter:g} mm bore of "
                f"segment {place + 1}"
            )
        shaped.append(part._replace(length=length, outer_diameter=diameter))
    return shaped


def shaping_variables(parts: Sequence[Part]) -> list[str]:
    """The variables that have something to act on in these parts."""
    names = [name for part in parts for name in ROLES.get(part.role, ())]
    return [*names, "holder_diameter_increase"] if holder_span(parts) else names


def after(parts: Sequence[Part], *front_ends: str) -> int:
    """The position of the part that follows the last of these bearings or joints; 0 without one."""
    return max((i + 1 for i, part in enumerate(parts) if part.front_end in front_ends), default=0)


def holder_span(parts: Sequence[Part]) -> range:
    """The positions of the parts between the two joints."""
    start = after(parts, "holder_joint")
    return range(start, after(parts, "tool_joint") if start else 0)


def reach(parts: Sequence[Part]) -> float:
    """From the spindle nose to the tip; without a holder joint, from the last bearing."""
    nose = after(parts, "holder_joint") or after(parts, *BEARINGS)
    return float(sum(part.length for part in parts[nose:]))
