"""What ANSYS gave in the thesis, for its own design and loads."""

from typing import NamedTuple

UNITS = {"stress": "MPa", "displacement": "mm", "slope": "rad"}


class Printed(NamedTuple):
    """A figure, and the relative difference within which a model of ours agrees with it."""

    value: float
    tolerance: float


# The castings' shapes are lost, so agreement is loose and shows plausibility only.
ANSYS = {
    ("column", "stress"): Printed(36.862, 5e-4),
    ("column", "displacement"): Printed(0.4446, 5e-4),
    ("column", "slope"): Printed(2.491e-3, 5e-4),
    ("table", "stress"): Printed(118.389, 0.35),
    ("table", "displacement"): Printed(0.3081, 0.2),
    ("base", "stress"): Printed(32.476, 0.25),
    ("base", "displacement"): Printed(0.0297, 0.25),
    ("head", "stress"): Printed(16.042, 0.35),
    ("head", "displacement"): Printed(0.0203, 0.25),
}
# Peak nodal rotations of SOLID72, which hexahedra do not have.
ROTATIONS = {"table": 3.715e-3, "base": 1.056e-3, "head": 0.300e-3}
