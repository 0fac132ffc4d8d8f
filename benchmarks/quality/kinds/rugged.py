"""Ill-conditioned, kinked and multimodal functions of 10 variables, shifted and mostly rotated.

Each has its least value, 0, at a random point of the box.
"""

import zlib
from collections.abc import Callable

import numpy as np
from numpy import cos, exp, pi, sin, sqrt

from kinds.cases import Case, case

_SIZE = 10
_RAMP = np.linspace(0, 1, _SIZE)[:, None]


def _case(name: str, function: Callable[[np.ndarray], np.ndarray], rotated: bool = True) -> Case:
    rng = np.random.default_rng(zlib.crc32(name.encode()))
    centre = rng.uniform(-3, 3, (_SIZE, 1))
    turn = np.linalg.qr(rng.normal(size=(_SIZE, _SIZE)))[0] if rotated else np.eye(_SIZE)

    def formulas(x):
        return {"f": [function(turn @ (x - centre))]}

    formulas.__name__ = name
    return case([(-5, 5)] * _SIZE, 0.0, 3000)(formulas)


def _rosenbrock(z):
    return (100 * ((z[:-1] + 1) ** 2 - z[1:] - 1) ** 2 + z[:-1] ** 2).sum(0)


def _rastrigin(z):
    return (z**2 + 10 - 10 * cos(2 * pi * z)).sum(0)


def _ackley(z):
    return 20 + np.e - 20 * exp(-0.2 * sqrt((36 * z**2).mean(0))) - exp(cos(12 * pi * z).mean(0))


def _griewank(z):
    return 1 + (z**2).sum(0) * 3.6 - cos(120 * z / sqrt(1 + 9 * _RAMP)).prod(0)


def _levy(z):
    w = 1 + z / 2
    inner = ((w[:-1] - 1) ** 2 * (1 + 10 * sin(pi * w[:-1] + 1) ** 2)).sum(0)
    return sin(pi * w[0]) ** 2 + inner + (w[-1] - 1) ** 2 * (1 + sin(2 * pi * w[-1]) ** 2)


def _schaffer(z):
    pairs = sqrt(z[:-1] ** 2 + z[1:] ** 2)
    return (sqrt(pairs) * (1 + sin(50 * pairs**0.2) ** 2)).mean(0) ** 2


TUNING = (
    _case("ellipsoid", lambda z: (1e6**_RAMP * z**2).sum(0)),
    _case("rosenbrock", _rosenbrock),
    _case("sharp_ridge", lambda z: z[0] ** 2 + 100 * sqrt((z[1:] ** 2).sum(0))),
    _case("absolute_sum", lambda z: (10**_RAMP * abs(z)).sum(0)),
    _case("step_ellipsoid", lambda z: (100**_RAMP * (np.round(10 * z) / 10) ** 2).sum(0)),
    _case("ackley", _ackley),
    _case("rastrigin", _rastrigin, rotated=False),
    _case("rotated_rastrigin", _rastrigin),
)
HELD_OUT = (
    _case("discus", lambda z: 1e6 * z[0] ** 2 + (z[1:] ** 2).sum(0)),
    _case("bent_cigar", lambda z: z[0] ** 2 + 1e6 * (z[1:] ** 2).sum(0)),
    _case("different_powers", lambda z: sqrt((abs(z) ** (2 + 4 * _RAMP)).sum(0))),
    _case("absolute_maximum", lambda z: abs(10**_RAMP * z).max(0)),
    _case("attractive_sector", lambda z: (np.where(z > 0, 100 * z, z) ** 2).sum(0) ** 0.9),
    _case("griewank", _griewank),
    _case("levy", _levy),
    _case("schaffer", _schaffer),
)
