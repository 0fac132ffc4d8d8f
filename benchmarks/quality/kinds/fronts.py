"""Two smooth objectives: of 60 or 150 variables, or tied by two nonlinear equalities."""

import numpy as np
from numpy import cos, exp, pi, sin, sqrt

from kinds.cases import case


def _wide(size, low, high):
    return case([(low, high)] * size, budget=75 * size)


def _along(x):
    return (np.arange(len(x))[:, None] + 0.5) / len(x)


@_wide(60, 0.2, 2)
def tapered_beam(x):
    """The mass and tip deflection of a cantilever of 60 heights, under a limit on stress."""
    moment = 1 - _along(x)
    return {"f": [x.mean(0), (moment**2 / x**3).mean(0)], "g": list(moment / x**2 - 4)}


@_wide(150, -2, 2)
def two_shapes(x):
    """A smooth curve, drawn towards two shapes with uneven weights."""
    t, bending = _along(x), 5 * (np.diff(x, axis=0) ** 2).mean(0)
    first, second = 30**t * (x - sin(2 * pi * t)) ** 2, 30 ** (1 - t) * (x - t) ** 2
    return {"f": [first.mean(0) + bending, second.mean(0) + bending]}


@_wide(60, 0, 1)
def zdt2_inside(x):
    """ZDT2, with the optimum of each distance variable inside the box."""
    g = 1 + 9 * ((x[1:] - 0.2 - 0.6 * _along(x[1:])) ** 2).mean(0)
    return {"f": [x[0], g - x[0] ** 2 / g]}


@_wide(60, 0, 1)
def curved_set(x):
    """Li and Zhang's F1, whose optimal designs lie on a curve."""
    miss = (x[1:] - x[0] ** (0.5 + 1.5 * _along(x[1:]))) ** 2
    return {"f": [x[0] + 2 * miss[1::2].mean(0), 1 - sqrt(x[0]) + 2 * miss[::2].mean(0)]}


@_wide(150, 0.05, 1)
def cooling_fin(x):
    """The volume and thermal resistance of a fin of 150 thicknesses."""
    conductance = np.zeros(x.shape[1])
    for thickness in x[::-1]:
        conductance = 1 / (1 / (conductance + 2 / len(x)) + 1 / (len(x) * thickness))
    return {"f": [x.mean(0), 1 / conductance]}


@_wide(150, -1, 1)
def fonseca_fleming(x):
    shift = (1 + cos(7 * _along(x)) / 2) / sqrt(len(x))
    return {"f": [1 - exp(-((x - sign * shift) ** 2).sum(0) / 4) for sign in (1, -1)]}


@case([(-3, 4)] * 5, budget=400)
def das_dennis(x):
    """The example of normal-boundary intersection (Das and Dennis, 1998)."""
    a, b, c, d, e = x
    return {
        "f": [(x**2).sum(0), 3 * a + 2 * b - c / 3 + 0.01 * (d - e) ** 3],
        "g": [(x**2).sum(0) - 10],
        "h": [a + 2 * b - c - 0.5 * d + e - 2, 4 * a - 2 * b + 0.8 * c + 0.6 * d + 0.5 * e**2],
    }


@case([(-2, 2.5)] * 6, budget=400)
def sphere_and_saddle(x):
    targets = np.array([[1.5, 1, 0, -1, 0.5, 0], [-0.5, 1, 1.5, 0.5, -1, 1]])
    return {
        "f": [((x.T - target) ** 2).sum(1) for target in targets],
        "h": [(x**2).sum(0) - 4, x[0] * x[1] - x[2] + 0.3 * x[3] ** 2],
    }


@case([(0.1, 8), (0.1, 8), (0, 1), (0, 1)], budget=400)
def two_reactors(x):
    """Two stirred tanks with a second-order reaction: their volume against what is left."""
    first, second, between, left = x
    return {
        "f": [first + 1.3 * second, left],
        "h": [1 - between - first * between**2, between - left - 1.5 * second * left**2],
    }


@case([(0, 4), (0, 5), (0, 5), (1, 25), (0, 15)], budget=400)
def sellar_front(x):
    """Sellar's coupled disciplines, with the second coupling variable as a rival objective."""
    z1, z2, local, y1, y2 = x
    return {
        "f": [local**2 + z2 + y1 + exp(-y2), -y2],
        "g": [3.16 - y1],
        "h": [z1**2 + z2 + local - 0.2 * y2 - y1, sqrt(y1) + z1 + z2 - y2],
    }


@case([(-1.5, 2)] * 6, budget=400)
def robot_arm(x):
    """Six unit links must reach a point: the bending at the joints against the arm's height."""
    angles = x.cumsum(0)
    return {
        "f": [(x**2).sum(0), sin(angles).cumsum(0).mean(0)],
        "h": [cos(angles).sum(0) - 4, sin(angles).sum(0) - 2],
    }


@case([(0.2, 3)] * 4 + [(0, 6)], budget=400)
def silo(x):
    """A cylinder with a conical roof and hopper, of given volume: its sheet against its height."""
    radius, wall, roof, hopper, slant = x
    sheet = pi * radius * (2 * wall + slant + 1.5 * sqrt(radius**2 + hopper**2))
    return {
        "f": [sheet, wall + roof + hopper],
        "h": [pi * radius**2 * (wall + (roof + hopper) / 3) - 20, slant**2 - radius**2 - roof**2],
    }


WIDE_TUNING = (tapered_beam, two_shapes, zdt2_inside)
WIDE_HELD_OUT = (curved_set, cooling_fin, fonseca_fleming)
TIED_TUNING = (das_dennis, sphere_and_saddle, two_reactors)
TIED_HELD_OUT = (sellar_front, robot_arm, silo)
