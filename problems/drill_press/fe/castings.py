"""The three castings as solids, reconstructed around the sections that the thesis checks.

Each takes the machine as printed, so that the thesis's design gets the thesis's loads.
"""

import optfw as of
from optfw_problems.drill_press.fe.shapes import ANYWHERE, Box, Load, Solid, Span
from optfw_problems.drill_press.frame import IRON_POISSON
from optfw_problems.drill_press.parameters import Press

MESH_SIZE = 10.0
# Below this the work would lie on the base's column pad.
LEAST_THROAT = 90
# Beyond these the ribs and walls run into one another.
_THICKEST_WALL = 15
_LEAST_HEIGHTS = {"table": 0, "base": 21, "head": 40}
_CLAMPED_AT_THE_BACK = ((((0, 0), ANYWHERE, ANYWHERE), "xyz"),)


def table(p: Press) -> Solid:
    """A ribbed plate, clamped at its boss, with thrust and workpiece spread over its top."""
    height, wall = _checked(p, "table")
    back, front, side = 7, 2 * p.table_arm - 4, 82.5
    along, across, deep = (back, front), (0, side), (0, height)
    boxes: tuple[Box, ...] = (
        (along, across, (height - wall, height)),  # plate
        (along, (25 - wall, 25), deep),  # inner rib
        (along, (side - wall, side), deep),  # outer rib
        (along, (25, 48), (height - wall - 4, height)),  # pad
        ((back, back + wall), across, deep),  # end walls
        ((front - wall, front), across, deep),
        ((0, back), (0, 25), deep),  # boss
    )
    load = Load((along, across, (height, height)), -(p.thrust + p.workpiece_weight))
    cases = {"table": (load,)}
    return Solid(boxes, _CLAMPED_AT_THE_BACK, cases, p.e_iron, IRON_POISSON, mirrored=True)


def base(p: Press) -> Solid:
    """A slotted plate on its two end edges: as the thesis loads it, and with the loop closed."""
    height, wall = _checked(p, "base")
    length, column, drill = p.base_length, p.column_position, p.drill_position
    side, pad = 92.5, p.column_diameter / 2 + 11
    along, across, deep = (0, length), (0, side), (0, height)
    plate, lip = (height - wall, height), (height - wall - 4, height)
    under_column = (column - pad, column + pad)
    cross_walls = (0, column - pad, column + pad - wall, length - wall)
    boxes: tuple[Box, ...] = (
        (along, (0, 47.5), plate),  # the plate, around its slot
        (along, (65.5, side), plate),
        ((0, drill - 62.5), across, plate),
        ((drill + 62.5, length), across, plate),
        (along, (side - wall, side), deep),  # side wall
        (along, (0, wall / 2), (20, height)),  # centre rib
        (along, (42.5, 47.5), lip),
        (along, (65.5, 70.5), lip),
        *(((x, x + wall), across, deep) for x in cross_walls),
        (under_column, (0, pad), (height, height + 10)),  # column pad
    )
    supports: tuple[tuple[Box, str], ...] = (
        (((0, 0), ANYWHERE, (0, 0)), "z"),
        (((length, length), ANYWHERE, (0, 0)), "z"),
        (((0, 0), (0, 0), (0, 0)), "x"),
    )
    work: Box = ((drill - 75, drill + 75), across, (height, height))
    foot: Box = (under_column, (0, pad), (height + 10, height + 10))
    cases = {
        "base": (Load(work, -(p.thrust + p.workpiece_weight)), Load(foot, p.base_lift)),
        "base, closed loop": (Load(work, -p.thrust), Load(foot, p.thrust, p.thrust * p.reach)),
    }
    return Solid(boxes, supports, cases, p.e_iron, IRON_POISSON, mirrored=True)


def head(p: Press) -> Solid:
    """An open box with a window in one wall, clamped at the column and lifted at the pinion."""
    height, wall = _checked(p, "head")
    pinion, front = head_load_arm(p), p.throat + 18
    along, deep, top = (0, front), (0, height), (height - wall, height)
    left, inside, right = (-25 - wall, -25), (-25, 25), (25, 25 + wall)
    seat: Span = (pinion - 10, pinion + 10)
    boxes: tuple[Box, ...] = (
        (along, left, deep),  # full wall
        (along, inside, (0, wall)),  # floor
        (along, right, (0, 30)),  # below, above and beyond the window
        (along, right, (height - 8, height)),
        ((seat[0], front), right, deep),
        (along, (17, 25), top),  # lips
        (along, (-25, -17), top),
        ((seat[1] - wall, seat[1]), inside, deep),  # cross walls
        ((front - wall, front), inside, deep),
    )
    cases = {"head": tuple(Load((seat, side, (0, 0)), p.thrust / 2) for side in (left, right))}
    return Solid(boxes, _CLAMPED_AT_THE_BACK, cases, p.e_iron, IRON_POISSON)


def head_load_arm(p: Press) -> float:
    """From the head's clamp to the middle of its load: 67.5 mm at the thesis's throat."""
    return p.throat - 35.5


def _checked(p: Press, part: str) -> tuple[float, float]:
    """The part's height and wall, if the reconstructed shape holds for them."""
    height, wall = getattr(p, f"{part}_height"), getattr(p, f"{part}_wall")
    least_height = max(_LEAST_HEIGHTS[part], wall + 5)
    for wrong, need in (
        (p.throat < LEAST_THROAT, f"a throat of at least {LEAST_THROAT} mm"),
        (not 1 <= wall <= _THICKEST_WALL, f"a {part}_wall of 1 to {_THICKEST_WALL} mm"),
        (height < least_height, f"a {part}_height of at least {least_height:g} mm"),
        (part == "base" and p.column_diameter > 160, "a column_diameter of at most 160 mm"),
    ):
        if wrong:
            raise of.InputError(f"the solid model of the {part} needs {need}")
    return height, wall


CASTINGS = {"table": table, "base": base, "head": head}
