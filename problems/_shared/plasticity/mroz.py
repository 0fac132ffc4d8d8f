"""Mroz's nested surfaces, in finite steps. A deviator is a complex number or an array."""

import math
from collections.abc import Callable
from typing import Any

from optfw_problems._shared.plasticity.material import Material

Dot = Callable[[Any, Any], float]


def exit_fraction(offset: Any, change: Any, radius: float, dot: Dot) -> float:
    """The t >= 0 at which offset + t change leaves a sphere about the origin."""
    square, along = dot(change, change), dot(offset, change)
    if square == 0:
        return math.inf
    discriminant = along * along - square * (dot(offset, offset) - radius * radius)
    return max((math.sqrt(max(discriminant, 0.0)) - along) / square, 0.0)


class Surfaces:
    """Surface 0 is the yield surface; the last is fixed and perfectly plastic."""

    def __init__(self, material: Material, zero: Any, dot: Dot) -> None:
        terms = sorted(zip(material.c, material.r, strict=True), reverse=True)
        self._moduli = [sum(c * r for c, r in terms[j:]) for j in range(len(terms) + 1)]
        self._radii = [material.radius]
        reached = 0.0
        for (c, _), modulus in zip(terms, self._moduli, strict=False):
            self._radii.append(self._radii[-1] + modulus * (1 / c - reached))
            reached = 1 / c
        self._last = self._moduli.index(0)
        self._dot = dot
        self._active = -1
        self.centres = [zero] * len(self._radii)
        self.stress = self.plastic_strain = zero

    def load(self, trial: Any, steps: int, relief: Callable[[Any], Any] | None = None) -> None:
        """Apply an elastic trial increment, in `steps` parts once the material yields.

        `relief` gives the stress that a plastic strain takes off the trial; under stress control
        there is none.
        """
        if self._active >= 0 and self._dot(trial, self.stress - self.centres[self._active]) < 0:
            self._active = -1
        if self._active < 0:
            offset = self.stress - self.centres[0]
            elastic = min(exit_fraction(offset, trial, self._radii[0], self._dot), 1.0)
            self.stress = self.stress + elastic * trial
            if elastic == 1:
                return
            trial, self._active = (1 - elastic) * trial, 0
        for _ in range(steps):
            left = trial / steps
            while (done := self._flow(left, relief)) < 1:
                left = (1 - done) * left
        self._nest()

    def _flow(self, trial: Any, relief: Callable[[Any], Any] | None) -> float:
        """A midpoint step that stops at the next surface; returns the share of it that was made."""
        dot, j = self._dot, self._active
        centre, radius = self.centres[j], self._radii[j]
        start = normal = (self.stress - centre) / radius
        if j == self._last:
            return self._slide(trial, start, relief)
        outer_centre, outer_radius = self.centres[j + 1], self._radii[j + 1]
        change, middle = trial, self.stress
        for _ in range(2):
            given = relief(normal) if relief else 0 * normal
            dp = max(dot(trial, normal), 0.0) / (self._moduli[j] + dot(given, normal))
            change = trial - dp * given
            share = min(exit_fraction(self.stress - outer_centre, change, outer_radius, dot), 1.0)
            stress = self.stress + share * change
            flow = share * dp * normal
            if share < 1:
                end = (stress - outer_centre) / outer_radius
            else:
                towards = outer_centre + outer_radius * normal - middle
                end = self._normal_after(stress - centre, towards, radius)
            normal, middle = self._unit(start + end), (self.stress + stress) / 2
        self.stress, self.plastic_strain = stress, self.plastic_strain + flow
        self.centres[j] = stress - radius * end
        self._active += share < 1
        return share

    def _normal_after(self, offset: Any, towards: Any, radius: float) -> Any:
        """The normal once the centre has moved just far enough to put the stress on the surface."""
        dot = self._dot
        along, excess = dot(offset, towards), dot(offset, offset) - radius * radius
        if along > 0:
            square = dot(towards, towards)
            root = math.sqrt(max(along * along - square * excess, 0.0))
            offset = offset - min((along - root) / square, 1.0) * towards
        return self._unit(offset)

    def _slide(self, trial: Any, normal: Any, relief: Callable[[Any], Any] | None) -> float:
        """Flow on the fixed surface, which only a step with some strain prescribed can reach."""
        if relief is None:
            raise ArithmeticError("the stress is beyond Mroz's outermost surface")
        dot, radius = self._dot, self._radii[self._last]
        stress = self.stress + trial
        normal = self._unit(normal + self._unit(stress))
        for _ in range(3):
            given, size = relief(normal), math.sqrt(dot(stress, stress))
            dp = (size - radius) * size / dot(given, stress)
            stress, self.plastic_strain = stress - dp * given, self.plastic_strain + dp * normal
            normal = self._unit(stress)
        self.stress = stress
        return 1.0

    def _nest(self) -> None:
        """The smaller surfaces touch the active one at the stress point."""
        normal = self._unit(self.stress - self.centres[self._active])
        for j in range(self._active):
            self.centres[j] = self.stress - self._radii[j] * normal

    def _unit(self, vector: Any) -> Any:
        return vector / math.sqrt(self._dot(vector, vector))
