"""Uniaxial loading, solved exactly: one root search for each half cycle."""

import math
from functools import lru_cache

import numpy as np

from optfw_problems._shared.plasticity.branches import AsPrinted, Bower, Branch, Linear, Threshold
from optfw_problems._shared.plasticity.material import AS_PRINTED, SHAPE_CONSTANT, Material, Q
from optfw_problems._shared.plasticity.power_law import PowerLaw

_MOST_ITERATIONS = 200
_STRESS_TOLERANCE = 1e-7  # relative; one more Newton step follows, which squares it


def cyclic_curve(material: Material, plastic_strain_amplitude: np.ndarray) -> np.ndarray:
    """The stress amplitudes at the tips of the closed symmetric loops."""
    u = np.multiply.outer(Q * np.asarray(plastic_strain_amplitude), material.c)
    return material.yield_stress + Q * (_branch_of(material).tip(u) * material.r).sum(axis=-1)


class Bar:
    """A specimen, virgin at first, that is taken from one stress or strain to the next."""

    def __init__(self, material: Material) -> None:
        self.stress = 0.0
        self.plastic_strain = 0.0
        self._material = material
        self._branch = _branch_of(material)
        self._terms = [(c, Q * r, Q * r * c) for c, r in zip(material.c, material.r, strict=True)]
        self._states = [self._branch.virgin] * len(self._terms)
        self._direction = 1
        self._last_flow = {1: 0.0, -1: 0.0}
        self._carried = 0.0

    @property
    def strain(self) -> float:
        """Total strain."""
        return self.stress / self._material.youngs_modulus + self.plastic_strain

    def load(self, stress: float) -> float:
        """Go to a stress; returns the plastic strain."""
        if abs(stress) > self._carried:
            self._material.check_carries(abs(stress))
            self._carried = abs(stress)
        self._face(stress - self.stress)
        self._flow(self._direction * stress, 0.0)
        self.stress = stress
        return self.plastic_strain

    def stretch(self, strain: float) -> float:
        """Go to a total strain; returns the stress."""
        modulus = self._material.youngs_modulus
        self._face(strain - self.strain)
        self._flow(self._direction * modulus * (strain - self.plastic_strain), modulus / Q)
        self.stress = modulus * (strain - self.plastic_strain)
        return self.stress

    def _face(self, change: float) -> None:
        if change * self._direction < 0:
            self._direction = -self._direction
            self._states = list(map(self._branch.reverse, self._states))

    def _flow(self, trial_stress: float, relief: float) -> None:
        """Flow by the p at which the flow stress meets trial_stress - relief p."""
        size, yield_stress = self._branch.size, self._material.yield_stress
        terms = list(zip(self._states, self._terms, strict=True))
        tolerance = _STRESS_TOLERANCE * (abs(trial_stress) + yield_stress)
        # The flow stress is concave in p, so Newton's method converges from any start.
        p = self._last_flow[self._direction]
        for _ in range(_MOST_ITERATIONS):
            excess, modulus = yield_stress + relief * p - trial_stress, relief
            for state, (c, height, steepness) in terms:
                y, slope = size(state, c * p)
                excess += height * y
                modulus += steepness * slope
            if p == 0 and excess >= 0:
                break
            p = p - excess / modulus if excess < modulus * p else 0.0
            if abs(excess) < tolerance:
                break
        else:
            raise ArithmeticError("the plastic strain of a half cycle did not converge")
        advance = self._branch.advance
        self._states = [advance(state, term[0] * p) for state, term in terms]
        self._last_flow[self._direction] = p
        self.plastic_strain += self._direction * p / Q


def _branch_of(material: Material) -> Branch:
    name = SHAPE_CONSTANT.get(material.rule)
    return _branch(material.rule, getattr(material, name) if name else 0.0)


@lru_cache(maxsize=16)
def _branch(rule: str, shape: float) -> Branch:
    if rule in ("prager", "mroz"):
        return Linear(1.0 if rule == "mroz" else math.inf)
    if rule in ("ohno_wang", "jiang_sehitoglu"):
        return PowerLaw(shape, recovers_backwards=rule == "jiang_sehitoglu")
    if rule == "bower":
        return Bower(shape)
    return AsPrinted(shape) if rule == AS_PRINTED else Threshold(shape)
