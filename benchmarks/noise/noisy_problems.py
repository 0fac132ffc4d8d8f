"""Problems whose true values are known, and the same problems with noise on their outputs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy import sqrt

import optfw as of

Outputs = dict[str, Any]


@dataclass(frozen=True)
class Case:
    """Every limit is an upper one. `noise` is a standard deviation, as a share of the value.

    An output with an entry in `ranges` has that share of this range instead, at any value.
    """

    truth: Callable[..., Outputs]
    bounds: dict[str, tuple[float, float]]
    objectives: tuple[str, ...]
    limits: dict[str, float]
    noisy: tuple[str, ...]
    noise: float
    ranges: tuple[tuple[str, float], ...] = ()

    def model(self, seed: int | None) -> Callable[..., Outputs]:
        """The noisy model, or the true one without a seed."""
        rng, ranges = np.random.default_rng(seed), dict(self.ranges)

        def measure(**design: Any) -> Outputs:
            outputs = self.truth(**design)
            for name in self.noisy if seed is not None else ():
                error = self.noise * rng.standard_normal(np.shape(outputs[name]))
                outputs[name] = outputs[name] + error * ranges.get(name, outputs[name])
            return outputs

        return measure

    def problem(self, seed: int | None, **more: Any) -> of.Problem:
        return of.Problem(
            self.truth.__name__,
            self.model(seed),
            variables=[of.Real(name, *pair) for name, pair in self.bounds.items()],
            minimize=self.objectives,
            constraints={f"{name}_limit": f"{name} <= {top}" for name, top in self.limits.items()},
            vectorized=True,
            **more,
        )


def cantilever(b, h):
    return {"mass": 7.85e-3 * b * h, "sag": 1.9e7 / (b * h**3), "stress": 6e6 / (b * h**2)}


def two_bars(a, b, y):
    long, short = sqrt(16 + y**2), sqrt(1 + y**2)
    stress = np.maximum(20 * long / (y * a), 80 * short / (y * b)) / 1000
    return {"volume": a * long + b * short, "stress": stress}


def i_beam(h, b, web, flange):
    inner = h - 2 * flange
    strong = web * inner**3 + 2 * b * flange * (4 * flange**2 + 3 * h * inner)
    weak = inner * web**3 + 2 * flange * b**3
    stress = 180_000 * h / strong + 15_000 * b / weak
    return {"area": 2 * b * flange + web * inner, "sag": 60_000 / strong, "stress": stress}


def welded_beam(h, length, t, b):
    radius = sqrt((length**2 + (h + t) ** 2) / 4)
    direct = 6000 / (sqrt(2) * h * length)
    polar = sqrt(2) * h * length * (length**2 / 12 + (h + t) ** 2 / 4)
    twist = 6000 * (14 + length / 2) * radius / polar
    return {
        "cost": 1.10471 * h**2 * length + 0.04811 * t * b * (14 + length),
        "sag": 2.1952 / (b * t**3),
        "shear": sqrt(direct**2 + twist**2 + length * direct * twist / radius),
        "bending": 504_000 / (b * t**2),
    }


def constr(x, y):
    return {"f1": x + 0.0, "f2": (1 + y) / x, "g1": 6 / (y + 9 * x), "g2": (1 + y) / (9 * x)}


def zdt1(a, b, c, d):
    g = 1 + 3 * (b + c + d)
    return {"f1": a + 0.0, "f2": g - sqrt(a * g)}


def two_bowls(a, b, c):
    return {
        "f1": (a - 0.2) ** 2 + (b - 0.3) ** 2 + (c - 0.3) ** 2,
        "f2": (a - 0.8) ** 2 + (b - 0.8) ** 2 + (c - 0.6) ** 2,
        "heat": 1 + b - 0.5 * a + 0.3 * np.sin(3 * c),
    }


def tube(d, t):
    return {
        "cost": 9.82 * d * t + 2 * d,
        "stress": 2500 / (np.pi * d * t),
        "buckling": 2500 / (np.pi * d * t) / (np.pi**2 * 0.85e6 * (d**2 + t**2) / (8 * 250**2)),
    }


def disc_brake(inner, width, force, discs):
    outer = inner + width
    square, cube = outer**2 - inner**2, outer**3 - inner**3
    return {
        "mass": 4.9e-5 * square * (discs - 1),
        "time": 9.82e6 * square / (force * discs * cube),
        "pressure": force / (3.14 * square),
        "heat": 2.22e-3 * force * cube / square**2,
    }


def dtlz2(a, b, c, d, e):
    radius = 1 + (c - 0.5) ** 2 + (d - 0.5) ** 2 + (e - 0.5) ** 2
    a, b = a * np.pi / 2, b * np.pi / 2
    ring = radius * np.cos(a)
    return {"f1": ring * np.cos(b), "f2": ring * np.sin(b), "f3": radius * np.sin(a)}


def stepped_beam(a, b, c, d, e):
    sag = 61 / a**3 + 37 / b**3 + 19 / c**3 + 7 / d**3 + 1 / e**3
    return {"mass": 0.0624 * (a + b + c + d + e), "sag": sag, "stress": 400 / a**3}


def reactor(heat, time, feed, stirring):
    rate = np.exp(3 * heat - 1) * (0.5 + stirring * (2 - stirring))
    converted = 1 - np.exp(-rate * (0.2 + 2 * time) / (0.6 + feed))
    return {
        "loss": 1.1 - converted * (1 - 0.3 * heat**2),
        "cost": (0.4 + heat * time + 0.5 * stirring**2 + 0.3 * time) / (0.6 + feed),
        "peak": 300 + 80 * heat + 60 * feed * converted - 25 * stirring,
    }


def _unit(names):
    return dict.fromkeys(names, (0.0, 1.0))


_ALL = (
    Case(
        cantilever, {"b": (10, 60), "h": (20, 120)}, ("mass", "sag"), {"stress": 50},
        ("sag", "stress"), 0.08,
    ),
    Case(
        constr, {"x": (0.1, 1), "y": (0, 5)}, ("f1", "f2"), {"g1": 1, "g2": 1},
        ("f1", "f2", "g1", "g2"), 0.05,
    ),
    Case(
        two_bowls, _unit("abc"), ("f1", "f2"), {"heat": 1.45},
        ("f1", "f2", "heat"), 0.05, (("f1", 0.7), ("f2", 0.7), ("heat", 1.0)),
    ),
    Case(
        tube, {"d": (2, 14), "t": (0.2, 0.8)}, ("cost",), {"stress": 500, "buckling": 1},
        ("cost", "stress", "buckling"), 0.05,
    ),
    Case(zdt1, _unit("abcd"), ("f1", "f2"), {}, ("f1", "f2"), 0.05, (("f1", 1.0), ("f2", 1.0))),
    Case(
        i_beam, {"h": (10, 80), "b": (10, 50), "web": (0.9, 5), "flange": (0.9, 5)},
        ("area", "sag"), {"stress": 16}, ("sag", "stress"), 0.10,
    ),
    Case(
        two_bars, {"a": (1e-4, 0.01), "b": (1e-4, 0.01), "y": (1, 3)}, ("volume", "stress"),
        {"stress": 100}, ("volume", "stress"), 0.04,
    ),
    Case(
        welded_beam, {"h": (0.125, 5), "length": (0.1, 10), "t": (0.1, 10), "b": (0.125, 5)},
        ("cost", "sag"), {"shear": 13_600, "bending": 30_000}, ("sag", "shear", "bending"), 0.02,
    ),
    # The method was tuned on the problems above, and not on these.
    Case(
        disc_brake,
        {"inner": (55, 80), "width": (20, 50), "force": (1000, 3000), "discs": (2, 12)},
        ("mass", "time"), {"pressure": 0.25, "heat": 1}, ("time", "pressure", "heat"), 0.06,
    ),
    Case(
        dtlz2, _unit("abcde"), ("f1", "f2", "f3"), {}, ("f1", "f2", "f3"), 0.10,
        (("f1", 1.0), ("f2", 1.0), ("f3", 1.0)),
    ),
    Case(
        stepped_beam, dict.fromkeys("abcde", (2, 9)), ("mass", "sag"), {"stress": 4, "sag": 2.5},
        ("mass", "sag", "stress"), 0.07,
    ),
    Case(
        reactor, _unit(["heat", "time", "feed", "stirring"]), ("loss", "cost"), {"peak": 365},
        ("loss", "cost", "peak"), 0.05, (("loss", 0.8), ("cost", 1.0), ("peak", 150.0)),
    ),
)  # fmt: skip
CASES = {case.truth.__name__: case for case in _ALL}
