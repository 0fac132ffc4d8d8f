"""Cross-sections of the three castings, each a sum of rectangles. Units: mm."""

from typing import NamedTuple

import numpy as np

from optfw_problems.drill_press.parameters import Numbers, Press

Rectangle = tuple[Numbers, Numbers, Numbers]  # width, height, centroid above the underside


class Section(NamedTuple):
    """A section in bending about its horizontal axis; `centroid` is above the underside."""

    height: Numbers
    area: Numbers
    centroid: Numbers
    inertia: Numbers
    modulus: Numbers
    shear_area: Numbers


def cast_sections(p: Press) -> dict[str, Section]:
    """The sections that the thesis checks, grown with each part's height and wall."""
    return {
        "table": _table(p.table_height, p.table_wall),
        "base": _base(p.base_height, p.base_wall),
        "head": _head(p.head_height, p.head_wall),
    }


def _table(height: Numbers, wall: Numbers) -> Section:
    ribs = (4 * wall, height, height / 2)
    plate = (119 - 4 * wall, wall, height - wall / 2)
    pads = (46, wall + 4, height - (wall + 4) / 2)
    return _section([ribs, plate, pads], height, shear_area=4 * wall * height)


def _base(height: Numbers, wall: Numbers) -> Section:
    side_walls = (2 * wall, height, height / 2)
    plate = (129 - 3 * wall, wall, height - wall / 2)
    lips = (20, wall + 4, height - (wall + 4) / 2)
    centre_rib = (wall, height - 20, height / 2 + 10)
    return _section([side_walls, plate, lips, centre_rib], height, shear_area=2 * wall * height)


def _head(height: Numbers, wall: Numbers) -> Section:
    full_wall = (wall, height, height / 2)
    lips = (16, wall, height - wall / 2)
    floor = (50, wall, wall / 2)
    above_window, below_window = (wall, 8, height - 4), (wall, 30, 15)
    rectangles = [full_wall, lips, floor, above_window, below_window]
    return _section(rectangles, height, shear_area=wall * height)


def _section(rectangles: list[Rectangle], height: Numbers, shear_area: Numbers) -> Section:
    pieces = [(width * depth, depth, level) for width, depth, level in rectangles]
    area = sum(piece for piece, _, _ in pieces)
    centroid = sum(piece * level for piece, _, level in pieces) / area
    inertia = sum(
        piece * (depth**2 / 12 + (level - centroid) ** 2) for piece, depth, level in pieces
    )
    modulus = inertia / np.maximum(centroid, height - centroid)
    return Section(height, area, centroid, inertia, modulus, shear_area)
