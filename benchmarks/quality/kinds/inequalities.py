"""One objective with inequalities. `hs` numbers are those of Hock and Schittkowski (1981).

Some boxes span many decades, and no variable is declared as logarithmic.
"""

import numpy as np
from numpy import sqrt

from kinds.cases import case, from_pymoo

_NODES = np.array([[2, 1], [2, 0], [1, 1], [1, 0], [0, 1], [0, 0]]) * 360.0
_BARS = [(4, 2), (2, 0), (5, 3), (3, 1), (2, 3), (0, 1), (4, 3), (5, 2), (2, 1), (3, 0)]


@case([(0.1, 35)] * 10, 5060.8537)
def ten_bar(x):
    """The ten-bar truss, in inches and kips, with limits on stress and displacement."""
    stretch, lengths = np.zeros((10, 12)), np.zeros(10)
    for bar, (start, end) in enumerate(_BARS):
        along = _NODES[end] - _NODES[start]
        lengths[bar] = np.linalg.norm(along)
        stretch[bar, 2 * end : 2 * end + 2] = along / lengths[bar]
        stretch[bar, 2 * start : 2 * start + 2] = -along / lengths[bar]
    stretch = stretch[:, :8]
    stiffness = np.einsum("bi,bn,bj->nij", stretch, 1e4 * x / lengths[:, None], stretch)
    moves = np.linalg.solve(stiffness, np.array([0, 0, 0, -100, 0, 0, 0, -100.0])).T
    stress = 1e4 * stretch @ moves / lengths[:, None]
    return {"f": [0.1 * lengths @ x], "g": [*(abs(stress) / 25 - 1), *(abs(moves) / 2 - 1)]}


@case([(0.01, 100)] * 5, 1.33995636)
def svanberg_beam(x):
    return {"f": [0.0624 * x.sum(0)], "g": [np.array([61, 37, 19, 7, 1]) @ x**-3.0 - 1]}


@case([(2.6, 3.6), (0.7, 0.8), (17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5, 5.5)], 2994.471066)
def speed_reducer(x):
    b, m, z, l1, l2, d1, d2 = x
    f = 0.7854 * b * m**2 * (3.3333 * z**2 + 14.9334 * z - 43.0934) - 1.508 * b * (d1**2 + d2**2)
    f += 7.4777 * (d1**3 + d2**3) + 0.7854 * (l1 * d1**2 + l2 * d2**2)
    ratios = [
        27 / (b * m**2 * z),
        397.5 / (b * m**2 * z**2),
        1.93 * l1**3 / (m * z * d1**4),
        1.93 * l2**3 / (m * z * d2**4),
        sqrt((745 * l1 / (m * z)) ** 2 + 16.9e6) / (110 * d1**3),
        sqrt((745 * l2 / (m * z)) ** 2 + 157.5e6) / (85 * d2**3),
        *(m * z / 40, 5 * m / b, b / (12 * m), (1.5 * d1 + 1.9) / l1, (1.1 * d2 + 1.9) / l2),
    ]
    return {"f": [f], "g": [ratio - 1 for ratio in ratios]}


@case([(0.1, 2), (0.1, 10), (0.1, 10), (0.1, 2)], 1.72485231)
def welded_bracket(x):
    weld, length, height, width = x
    radius = sqrt(length**2 + (weld + height) ** 2) / 2
    polar = 2 * sqrt(2) * weld * length * (length**2 / 12 + (weld + height) ** 2 / 4)
    direct, twisting = 6000 / (sqrt(2) * weld * length), 6000 * (14 + length / 2) * radius / polar
    shear = sqrt(direct**2 + direct * twisting * length / radius + twisting**2)
    buckling = 4.013 * 30e6 * height * width**3 / 6 / 196 * (1 - height / 28 * sqrt(30 / 48))
    return {
        "f": [1.10471 * weld**2 * length + 0.04811 * height * width * (14 + length)],
        "g": [
            *(shear - 13600, 504000 / (width * height**2) - 30000, weld - width, 0.125 - weld),
            *(2.1952 / (height**3 * width) - 0.25, 6000 - buckling),
        ],
    }


@case([(-5, 7)] * 4, -44.0)
def hs43(x):
    a, b, c, d = x
    return {
        "f": [a**2 + b**2 + 2 * c**2 + d**2 - 5 * a - 5 * b - 21 * c + 7 * d],
        "g": [
            (x**2).sum(0) + a - b + c - d - 8,
            a**2 + 2 * b**2 + c**2 + 2 * d**2 - a - d - 10,
            2 * a**2 + b**2 + c**2 + 2 * a - b - d - 5,
        ],
    }


@case([(1e-3, 4e5), (1e-3, 3e5), (1e-3, 2e5), (1e-3, 1e5)], 727.67937)
def hs72(x):
    first, second = np.array([[4, 2.25, 1, 0.25], [0.16, 0.36, 0.64, 0.64]]) @ (1 / x)
    return {"f": [1 + x.sum(0)], "g": [first - 0.0401, second - 0.010085]}


@case([(0.01, 100)] * 6, 135.075961)
def hs93(x):
    a, b, c, d, e, f = x
    first, second = a * d * (a + b + c), b * c * (a + 1.57 * b + d)
    return {
        "f": [first * (0.0204 + 0.0607 * e**2) + second * (0.0187 + 0.0437 * f**2)],
        "g": [2.07 - 0.001 * x.prod(0), 0.00062 * first * e**2 + 0.00058 * second * f**2 - 1],
    }


@case([(0.1, 10)] * 8, 3.9511634396)
def hs104(x):
    a, b, c, d, e, f, g, h = x
    cost = 0.4 * (a / g) ** 0.67 + 0.4 * (b / h) ** 0.67 + 10 - a - b
    sums = [
        0.0588 * e * g + 0.1 * a,
        0.0588 * f * h + 0.1 * a + 0.1 * b,
        4 * c / e + 2 / (c**0.71 * e) + 0.0588 * g / c**1.3,
        4 * d / f + 2 / (d**0.71 * f) + 0.0588 * h / d**1.3,
    ]
    return {"f": [cost], "g": [*(one - 1 for one in sums), 1 - cost, cost - 4.2]}


_LOADS = np.geomspace(1e-3, 1e3, 12)


@case([(1e-4, 1e4)] * 12, float(sqrt(_LOADS).sum() ** 2))
def bars_in_series(x):
    """The least volume of bars with a unit stretch in all; each area goes with its load's root."""
    return {"f": [x.sum(0)], "g": [_LOADS @ (1 / x) - 1]}


TUNING = (
    from_pymoo("g1", 13, -15.0),
    from_pymoo("g4", 5, -30665.53867178),
    from_pymoo("g7", 10, 24.30620907),
    from_pymoo("g9", 7, 680.63005737),
    from_pymoo("g10", 8, 7049.24802181),
    from_pymoo("g16", 5, -1.90515526),
    from_pymoo("g18", 9, -0.8660254),
    ten_bar,
)
HELD_OUT = (svanberg_beam, speed_reducer, welded_bracket, hs43, hs72, hs93, hs104, bars_in_series)
