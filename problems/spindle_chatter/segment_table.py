"""A user's own table of segments."""

import math
import os
import re
from functools import lru_cache
from typing import Any

import optfw as of
from optfw_problems._shared.inputs import number, one_of, positive
from optfw_problems._shared.user_tables import file_row, file_version, full_column
from optfw_problems.spindle_chatter.geometry import (
    BEARINGS,
    JOINTS,
    ROLES,
    SPINDLE_AND_HOLDER,
    Part,
    after,
)

MOST_SEGMENTS = 200
LARGEST_DIMENSION = 10_000.0  # mm
COLUMN_UNITS = {
    "length": "mm",
    "outer_diameter": "mm",
    "inner_diameter": "mm",
    "front_end": "",
    "role": "",
    "youngs_modulus": "Pa",
    "density": "kg/m³",
}
_WORDS = ("front_end", "role")
_LEAST_MODULUS = 1e6  # Pa; anything less is GPa or MPa without its unit


def machine_parts(segments_file: Any) -> tuple[Part, ...]:
    """The parts in the file or, without one, those of the paper's machine."""
    if segments_file is None or segments_file == "":
        return SPINDLE_AND_HOLDER
    if not isinstance(segments_file, str | os.PathLike):
        raise of.InputError(f"segments_file must be a path, not {segments_file!r}")
    return _read(os.fspath(segments_file), file_version(segments_file))


@lru_cache(maxsize=8)
def _read(path: str, version: tuple[int, ...] | None) -> tuple[Part, ...]:
    table = of.read_table(
        path, COLUMN_UNITS, numbers=True, text=_WORDS, optional=list(COLUMN_UNITS)[2:]
    )
    if not 1 <= len(table) <= MOST_SEGMENTS:
        raise of.InputError(f"{path}: expected 1 to {MOST_SEGMENTS} segments, not {len(table)}")
    for name in ("length", "outer_diameter"):
        full_column(path, table, name)
    parts: list[Part] = []
    for position, row in enumerate(table.to_dict("records")):
        try:
            parts.append(_part({str(k): v for k, v in row.items() if not _is_empty(v)}))
            _check_place(parts)
        except of.InputError as error:
            raise of.InputError(f"{file_row(path, table, position)}: {error}") from None
    if parts[-1].front_end == "holder_joint":
        raise of.InputError(f"{path}: no segment follows the holder_joint")
    return tuple(parts)


def _part(cells: dict[str, Any]) -> Part:
    for name in ("length", "outer_diameter"):
        number(name, positive(name, cells[name]), 0, LARGEST_DIMENSION)
    bore = number("inner_diameter", cells.setdefault("inner_diameter", 0.0), 0)
    if bore >= cells["outer_diameter"]:
        raise of.InputError(
            f"inner_diameter ({bore:g}) must be less than outer_diameter "
            f"({cells['outer_diameter']:g})"
        )
    if cells.get("youngs_modulus", math.inf) < _LEAST_MODULUS:
        raise of.InputError(
            f"youngs_modulus is {cells['youngs_modulus']:g} Pa; state its unit in the header, "
            "as in 'youngs_modulus (GPa)'"
        )
    if "density" in cells:
        positive("density", cells["density"])
    for name, options in zip(_WORDS, ((*BEARINGS, *JOINTS), ROLES), strict=True):
        if name in cells:
            cells[name] = one_of(name, re.sub(r"[\s-]+", "_", cells[name].casefold()), options)
    return Part(**cells)


def _check_place(parts: list[Part]) -> None:
    """Refuse the last part if it does not fit those before it."""
    *earlier, part = parts
    if part.role and any(other.role == part.role for other in earlier):
        raise of.InputError(f"only one segment can have the role {part.role!r}")
    if part.front_end in JOINTS and after(earlier, part.front_end):
        raise of.InputError(f"there can be only one {part.front_end}")
    in_tool = after(earlier, "tool_joint") > 0
    if part.front_end == "holder_joint" and in_tool:
        raise of.InputError("the holder_joint follows the tool_joint; start from the rear end")
    if part.role and (part.role == "shank") != in_tool:
        side = "before" if in_tool else "after"
        raise of.InputError(f"the role {part.role!r} is for a segment {side} the tool_joint")


def _is_empty(cell: Any) -> bool:
    return cell is None or cell == "" or cell != cell
