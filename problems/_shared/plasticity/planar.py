"""Stress paths that stay in one plane of deviatoric space, as complex numbers.

Every backstress then stays in that plane too. Each straight leg is turned to run along the real
axis, and p is the independent variable: the yield condition then gives the normal outright, so
nothing drifts off the surface and nothing is divided by a vanishing plastic modulus.

This is plain Python on purpose. With five terms it is several times quicker than numpy, and a
design costs the same, and gives the same bits, alone or in a batch.
"""

# ruff: noqa: B905 (a keyword argument makes zip slow, and the inner loops call it)

from math import sqrt
from operator import mul

import numpy as np

from optfw_problems._shared.plasticity.material import SHAPE_CONSTANT, Material, Q
from optfw_problems._shared.plasticity.mroz import Surfaces

State = list[complex]  # each Y_i, then Bower's second backstresses, then the plastic strain

_TOLERANCE = 3e-4
# A threshold puts a kink in the rates, and the error estimate sees too little of it.
_THRESHOLD_TOLERANCE = 2e-5
_THREE = complex(3)
_MOST_EXPLICIT_STEPS = 60  # a leg that needs more is stiff
_MROZ_STEPS = 24


class MrozPoint:
    """A material point under Mroz's rule; `load` as in `Point`."""

    def __init__(self, material: Material) -> None:
        self._material = material
        self._surfaces = Surfaces(material, 0j, lambda a, b: (a * b.conjugate()).real)

    def load(self, stress: complex) -> complex:
        self._material.check_carries(abs(stress))
        self._surfaces.load(stress / Q - self._surfaces.stress, _MROZ_STEPS)
        return self._surfaces.plastic_strain / Q


class Point:
    """A material point, virgin at first, under any rule but Mroz's."""

    def __init__(self, material: Material) -> None:
        self._material = material
        self._c = [complex(c) for c in material.c]
        self._r, self._radius = material.r, material.radius
        self._weights = [complex(r) for r in material.r]
        self._recovery = material.recovery()
        self._bower = material.bower_ratio if material.rule == "bower" else 0.0
        self._state = [0j] * (len(material.c) * (2 if self._bower else 1) + 1)
        kinked = SHAPE_CONSTANT.get(material.rule) == "kappa_ratio"
        self._tolerance = _THRESHOLD_TOLERANCE if kinked else _TOLERANCE
        self._stress = 0j
        self._level = 0.0  # the imaginary part of the stress, constant along a leg
        coupling = sum(map(mul, material.c, material.r)) / material.radius
        self._first_step = 0.5 / (max(material.c) + coupling)

    def load(self, stress: complex) -> complex:
        """Go straight to a stress; returns the plastic strain. Both have von Mises sizes."""
        self._material.check_carries(abs(stress))
        start, self._stress = self._stress, stress / Q
        if self._stress != start and abs(self._stress - self._centre(self._state)) > self._radius:
            heading = (self._stress - start) / abs(self._stress - start)
            goal = self._stress / heading
            self._level = goal.imag
            state = self._flow([value / heading for value in self._state], goal.real)
            self._state = [value * heading for value in state]
        return self._state[-1] / Q

    def _centre(self, state: State) -> complex:
        return sum(map(mul, self._weights, state), 0j)

    def _reach(self, centre: complex) -> float:
        """How far along the leg the stress is when the yield surface has this centre."""
        across = self._level - centre.imag
        square = self._radius * self._radius - across * across
        return centre.real + sqrt(square) if square > 0.0 else centre.real

    def _rates(self, state: State) -> State:
        """d state / dp."""
        sine = (self._level - sum(map(mul, self._weights, state), 0j).imag) / self._radius
        n = (sqrt(1.0 - sine * sine) if -1.0 < sine < 1.0 else 0.0) + sine * 1j
        if self._bower:
            return self._bower_rates(state, n)
        recovery, turn = self._recovery, n.conjugate()
        rates = []
        for c, y in zip(self._c, state):
            share = recovery(abs(y), (y * turn).real)
            rates.append(c * (n - y * share) if share else c * n)
        rates.append(n)
        return rates

    def _bower_rates(self, state: State, n: complex) -> State:
        leads = [c * (y - b) for c, y, b in zip(self._c, state, state[len(self._c) :])]
        firsts = [c * n - lead for c, lead in zip(self._c, leads)]
        return [*firsts, *(lead * self._bower for lead in leads), n]

    def _flow(self, state: State, goal: float) -> State:
        """Runge-Kutta steps in p (the 3/8 rule, under error control) until the goal is passed."""
        rates, centre_of = self._rates, self._centre
        gap = goal - self._reach(centre_of(state))
        if gap <= 1e-9 * self._radius:
            return state
        k1 = rates(state)
        # The second limit resolves a leg that starts along the tangent, or barely yields.
        step, p = min(self._first_step, 2 * gap / abs(centre_of(k1))), 0.0
        for _ in range(_MOST_EXPLICIT_STEPS):
            h = complex(step)  # mixed arithmetic is slower
            third, eighth = h / 3, h / 8
            k2 = rates([y + a * third for y, a in zip(state, k1)])
            k3 = rates([y + b * h - a * third for y, a, b in zip(state, k1, k2)])
            k4 = rates([y + (a - b + c) * h for y, a, b, c in zip(state, k1, k2, k3)])
            after = [
                y + (a + d + (b + c) * _THREE) * eighth
                for y, a, b, c, d in zip(state, k1, k2, k3, k4)
            ]
            k5 = rates(after)
            error = abs((k2[-1] - k3[-1] - k4[-1] + k5[-1]) * _THREE + k5[-1] - k1[-1]) / (p + step)
            for r, a, b, c, d, e in zip(self._r, k1, k2, k3, k4, k5):
                error += r / gap * abs((b - c - d + e) * _THREE + e - a)
            error *= step / 24 / self._tolerance
            # Rejecting only gross errors keeps the result a smooth function of the constants.
            if error < 4:
                if self._reach(centre_of(after)) >= goal:
                    return self._land(state, k1, after, k5, step, goal)
                state, k1, p = after, k5, p + step
            step *= max(0.2, 0.9 * (error + 0.01) ** -0.25)
        return self._flow_stiffly(state, goal, p + step)

    def _land(
        self, before: State, k1: State, after: State, k5: State, step: float, goal: float
    ) -> State:
        """The state at which the cubic through a step's ends reaches the goal."""
        start = self._centre(before)
        rise = self._centre(after) - start
        first, last = step * self._centre(k1) - rise, step * self._centre(k5) - rise
        low, high, t = 0.0, 1.0, 1.0
        under, over = self._reach(start) - goal, self._reach(start + rise) - goal
        for _ in range(40):  # regula falsi, with Anderson and Björck's weights
            t = (low * over - high * under) / (over - under)
            miss = self._reach(start + t * (rise + (1 - t) * (first - t * (first + last)))) - goal
            if abs(miss) < 1e-9 * self._radius:
                break
            if miss > 0:
                high, over, under = t, miss, under * max(1 - miss / over, 0.5)
            else:
                low, under, over = t, miss, over * max(1 - miss / under, 0.5)
        a, b, c = t * t * (3 - 2 * t), step * t * (1 - t) ** 2, step * t * t * (t - 1)
        return [y + (z - y) * a + u * b + x * c for y, z, u, x in zip(before, after, k1, k5)]

    def _flow_stiffly(self, state: State, goal: float, scale: float) -> State:
        """LSODA, in a time in which p grows as the stress still to go and so stops at the goal."""
        from scipy.integrate import odeint

        def rates(values: np.ndarray, _: float) -> np.ndarray:
            now = values.view(complex).tolist()
            speed = scale * (goal - self._reach(self._centre(now))) / self._radius
            return np.array(self._rates(now)).view(float) * speed

        tolerances = [1e-6] * (2 * len(state) - 2) + [1e-9] * 2
        start = np.array(state).view(float)
        path = odeint(rates, start, [0, 1e12], rtol=1e-6, atol=tolerances, h0=1e-3, mxstep=20_000)
        state = path[-1].view(complex).tolist()
        if not abs(goal - self._reach(self._centre(state))) < 1e-4 * self._radius:
            raise ArithmeticError("the plastic strain of a leg did not converge")
        return state
