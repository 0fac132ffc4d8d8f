"""Exact harmonic response of stepped Timoshenko beams on springs, by transfer matrices. SI units.

The state along the beam is (deflection w, section rotation ψ, shear V, moment M). Frequency is
the last axis of every array.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from optfw_problems._shared.beams.section import area, second_moment, shear_coefficient

# Solutions grow as e^(βx) and become dependent. After this much βx they are separated again,
# so that a long or slender beam loses no more digits than a short one.
_MOST_GROWTH = 10.0
_FREQUENCIES_AT_ONCE = 256


class Segment(NamedTuple):
    """A uniform tube. Structural damping makes its modulus E(1 + iη)."""

    length: float
    outer_diameter: float
    inner_diameter: float
    youngs_modulus: float
    density: float
    poisson_ratio: float
    loss_factor: float

    @property
    def mass(self) -> float:
        return self.density * area(self.outer_diameter, self.inner_diameter) * self.length


class Bearing(NamedTuple):
    """A spring and damper to the ground. It carries no moment."""

    stiffness: float
    damping: float


class Joint(NamedTuple):
    """Springs and dampers in line, between the end of one part and the start of the next."""

    stiffness: float
    damping: float
    rot_stiffness: float
    rot_damping: float


Element = Segment | Bearing | Joint


def transfer_matrix(segment: Segment, omega: np.ndarray) -> np.ndarray:
    """T = exp(SL) for w' = ψ + sV, ψ' = bM, V' = -mw, M' = -V - jψ; shape (4, 4, frequencies)."""
    s, b, m, j = _coefficients(segment, omega)
    ms, jb, mb = m * s, j * b, m * b
    r = np.sqrt((ms - jb) ** 2 + 4 * mb)
    u, v = (r - ms - jb) * 0.5, (r + ms + jb) * -0.5
    cosh_u, sinh_u = _waves(u, segment.length)
    cosh_v, sinh_v = _waves(v, segment.length)
    per_r = 1 / r
    c0, c1 = (u * cosh_v - v * cosh_u) * per_r, (u * sinh_v - v * sinh_u) * per_r
    c2, c3 = (cosh_u - cosh_v) * per_r, (sinh_u - sinh_v) * per_r

    # c0 + c1·S + c2·S² + c3·S³, written out
    shear_term, rotary_term = c1 - c3 * ms, c1 - c3 * jb
    t00, t11, t01 = c0 - c2 * ms, c0 - c2 * jb, shear_term - c3 * jb
    t03, t10, t30 = c2 * b, c3 * mb, c2 * m
    return np.array(
        [
            [t00, t01, s * shear_term - b * c3, t03],
            [t10, t11, -t03, b * rotary_term],
            [-m * shear_term, -t30, t00, -t10],
            [t30, m * c3 - j * rotary_term, -t01, t11],
        ]
    )


def end_receptance(chain: Sequence[Element], omega: np.ndarray) -> np.ndarray:
    """Deflection per unit force (m/N) at the last end of a chain whose first end is free."""
    return end_receptance_parts(chain, omega)[0]


def end_receptance_parts(chain: Sequence[Element], omega: np.ndarray) -> np.ndarray:
    """Two rows: the end receptance, and its denominator, which vanishes at the chain's modes."""
    blocks = np.array_split(omega, math.ceil(len(omega) / _FREQUENCIES_AT_ONCE))
    return np.concatenate([_propagate(chain, block) for block in blocks], axis=1)


def _propagate(chain: Sequence[Element], omega: np.ndarray) -> np.ndarray:
    # All segments' matrices in one call: each field of `segments` is a column.
    segments = Segment(*np.array([e for e in chain if isinstance(e, Segment)]).T[:, :, None])
    _, b, m, _ = _coefficients(segments, omega.max())
    # Shear and rotary inertia only lower the growth below that of this Euler-Bernoulli β.
    growths = segments.length * np.abs(m * b) ** 0.25
    counts = np.maximum(np.ceil(growths / _MOST_GROWTH), 1)
    matrices = transfer_matrix(segments._replace(length=segments.length / counts), omega)
    pieces = zip(np.moveaxis(matrices, 2, 0), counts.flat, (growths / counts).flat, strict=True)

    # The two independent motions that leave the first end unloaded.
    states = np.zeros((4, 2, len(omega)), dtype=complex)
    states[0, 0] = states[1, 1] = 1
    grown, divided_out = 0.0, []
    for element in chain:
        if isinstance(element, Bearing):
            states[2] += (element.stiffness + 1j * element.damping * omega) * states[0]
        elif isinstance(element, Joint):
            states[0] += states[2] / (element.stiffness + 1j * element.damping * omega)
            states[1] += states[3] / (element.rot_stiffness + 1j * element.rot_damping * omega)
        else:
            matrix, count, growth = next(pieces)
            for _ in range(int(count)):
                if grown + growth > _MOST_GROWTH:
                    divided_out.append(_minor(states[2], states[3]))
                    states, grown = _per_unit_load(states), 0.0
                states, grown = _product(matrix, states), grown + growth
    loads = _minor(states[2], states[3])
    with np.errstate(over="ignore", invalid="ignore"):  # only the denominator can overflow
        denominator = np.prod([loads, *divided_out], axis=0)
    return np.array([_minor(states[0], states[3]) / loads, denominator])


def _coefficients(segment: Segment, omega: np.ndarray) -> tuple[np.ndarray, ...]:
    """Shear and bending compliance s and b, translatory and rotary inertia m and j."""
    diameters = segment.outer_diameter, segment.inner_diameter
    section, moment = area(*diameters), second_moment(*diameters)
    modulus = segment.youngs_modulus * (1 + 1j * segment.loss_factor)
    shear_modulus = modulus / (2 * (1 + segment.poisson_ratio))
    kappa = shear_coefficient(*diameters, segment.poisson_ratio)
    inertia = segment.density * omega**2
    return (
        1 / (kappa * shear_modulus * section),
        1 / (modulus * moment),
        section * inertia,
        moment * inertia,
    )


def _waves(root: np.ndarray, length: float) -> tuple[np.ndarray, np.ndarray]:
    """cosh(L√root) and sinh(L√root)/√root. The two share their real functions, for speed."""
    wavenumber = np.sqrt(root)
    x, y = length * wavenumber.real, length * wavenumber.imag
    cosh_x, sinh_x, cos_y, sin_y = np.cosh(x), np.sinh(x), np.cos(y), np.sin(y)
    cosh, sinh = np.empty_like(root), np.empty_like(root)
    cosh.real, cosh.imag = cosh_x * cos_y, sinh_x * sin_y
    sinh.real, sinh.imag = sinh_x * cos_y, cosh_x * sin_y
    return cosh, sinh / wavenumber


def _product(matrix: np.ndarray, states: np.ndarray) -> np.ndarray:
    return np.einsum("ijf,jkf->ikf", matrix, states)


def _minor(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return first[0] * second[1] - first[1] * second[0]


def _per_unit_load(states: np.ndarray) -> np.ndarray:
    """The same motions, recombined into that under a unit force and that under a unit moment."""
    shear, moment = states[2:]
    inverse = np.array([[moment[1], -shear[1]], [-moment[0], shear[0]]]) / _minor(shear, moment)
    return _product(states, inverse)
