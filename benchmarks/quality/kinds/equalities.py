"""One objective with nonlinear equalities. `hs` numbers are those of Hock and Schittkowski (1981).

Where they give no bounds, the box is lopsided, so that its centre is no optimum.
"""

import numpy as np
from numpy import exp, log, sin, sqrt

from kinds.cases import case, from_pymoo


@case([(1, 5)] * 4, 17.0140173)
def hs71(x):
    a, b, c, d = x
    return {"f": [a * d * (a + b + c) + c], "g": [25 - x.prod(0)], "h": [(x**2).sum(0) - 40]}


@case([(-10, 10), (0, 10), (0, 10), (0.1, 50), (-10, 30)], 3.18339395)
def sellar(x):
    z1, z2, local, y1, y2 = x
    first, second = z1**2 + z2 + local - 0.2 * y2, sqrt(y1) + z1 + z2
    return {
        "f": [local**2 + z2 + first + exp(-second)],
        "g": [3.16 - first, second - 24],
        "h": [first - y1, second - y2],
    }


@case([(-3, 4)] * 4, -1.0)
def hs39(x):
    a, b, c, d = x
    return {"f": [-a], "h": [b - a**3 - c**2, a**2 - b - d**2]}


@case([(-2, 3)] * 4, -0.25)
def hs40(x):
    a, b, c, d = x
    return {"f": [-x.prod(0)], "h": [a**3 + b**2 - 1, a**2 * d - c, d**2 - b]}


@case([(-2, 5)] * 4, 28 - 10 * sqrt(2))
def hs42(x):
    f = ((x.T - [1, 2, 3, 4]) ** 2).sum(1)
    return {"f": [f], "h": [x[0] - 2, x[2] ** 2 + x[3] ** 2 - 2]}


@case([(0, 5)] * 3 + [(0, 2)] * 4, -3.456)
def hs56(x):
    a, b, c = x[:3]
    sides = [x[k] - 4.2 * sin(x[k + 3]) ** 2 for k in range(3)]
    return {"f": [-a * b * c], "h": [*sides, a + 2 * b + 2 * c - 7.2 * sin(x[6]) ** 2]}


@case([(-2, 4)] * 5, 0.24150513)
def hs77(x):
    a, b, c, d, e = x
    f = (a - 1) ** 2 + (a - b) ** 2 + (c - 1) ** 2 + (d - 1) ** 4 + (e - 1) ** 6
    return {"f": [f], "h": [a**2 * d + sin(d - e) - 2 * sqrt(2), b + c**4 * d**2 - 8 - sqrt(2)]}


@case([(-2.5, 3)] * 5, -2.91970041)
def hs78(x):
    a, b, c, d, e = x
    return {"f": [x.prod(0)], "h": [(x**2).sum(0) - 10, b * c - 5 * d * e, a**3 + b**3 + 1]}


@case([(-3, 4)] * 5, 0.0787768209)
def hs79(x):
    a, b, c, d, e = x
    f = (a - 1) ** 2 + (a - b) ** 2 + (b - c) ** 2 + (c - d) ** 4 + (d - e) ** 4
    root = sqrt(2)
    return {"f": [f], "h": [a + b**2 + c**3 - 2 - 3 * root, b - c**2 + d + 2 - 2 * root, a * e - 2]}


@case([(-10, 1)] * 10, -47.76109086)
def hs111(x):
    energy = [-6.089, -17.164, -34.054, -5.914, -24.721, -14.986, -24.1, -10.708, -26.662, -22.179]
    n = exp(x)
    return {
        "f": [(n * (np.array(energy)[:, None] + x - log(n.sum(0)))).sum(0)],
        "h": [
            n[0] + 2 * n[1] + 2 * n[2] + n[5] + n[9] - 2,
            n[3] + 2 * n[4] + n[5] + n[6] - 1,
            n[2] + n[6] + n[7] + 2 * n[8] + n[9] - 1,
        ],
    }


TUNING = (
    from_pymoo("g3", 10, -1.0),
    from_pymoo("g5", 4, 5126.4981096),
    from_pymoo("g13", 5, 0.05394984),
    from_pymoo("g17", 6, 8853.53967),
    from_pymoo("g21", 7, 193.78692),
    from_pymoo("g23", 9, -400.0),
    hs71,
    sellar,
)
HELD_OUT = (hs39, hs40, hs42, hs56, hs77, hs78, hs79, hs111)
