"""Chatter limits in milling, by Budak and Altintas's zero-order solution. SI units and rpm."""

from typing import NamedTuple

import numpy as np

_SPEEDS_AT_ONCE = 64


class Cut(NamedTuple):
    """The cutter's teeth, its arc of contact (rad), and the force coefficients K_t (Pa) and K_r."""

    teeth: int
    start_angle: float
    exit_angle: float
    tangential_coefficient: float
    radial_ratio: float

    @property
    def mean_teeth_cutting(self) -> float:
        return self.teeth * (self.exit_angle - self.start_angle) / (2 * np.pi)


def contact_arc(immersion: float, milling_mode: str) -> tuple[float, float]:
    """Where a tooth enters and leaves, for a radial depth of `immersion` diameters."""
    angle = float(np.arccos(1 - 2 * immersion))
    return (np.pi - angle, np.pi) if milling_mode == "down" else (0.0, angle)


def directional_matrix(cut: Cut) -> np.ndarray:
    """α: the mean force per unit of chip change, by direction."""
    k_r = cut.radial_ratio

    def integral(phi: float) -> np.ndarray:
        cos, sin = np.cos(2 * phi), np.sin(2 * phi)
        return 0.5 * np.array(
            [
                [cos - 2 * k_r * phi + k_r * sin, -sin - 2 * phi + k_r * cos],
                [-sin + 2 * phi + k_r * cos, -cos - 2 * k_r * phi - k_r * sin],
            ]
        )

    return integral(cut.exit_angle) - integral(cut.start_angle)


def oriented_response(response: np.ndarray, cut: Cut) -> np.ndarray:
    """z = μG, a row for each eigenvalue μ of α. Chatter can start only where Re z > 0."""
    return np.linalg.eigvals(directional_matrix(cut))[:, None] * response


def absolute_limit(z: np.ndarray, cut: Cut) -> float:
    """The depth that is stable at any speed."""
    return float(_depth(max(z.real.max(), 0.0), cut))


def depth_limit(
    frequency: np.ndarray, z: np.ndarray, cut: Cut, speeds: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The stable depth and its chatter frequency at each speed; infinite and NaN under no lobe."""
    branch, left = np.nonzero((z.real[:, :-1] > 0) & (z.real[:, 1:] > 0))
    ends = np.array([left, left + 1])
    f, real = frequency[ends], z.real[branch, ends]
    phase = (0.5 + np.angle(z) / np.pi)[branch, ends]  # ε/2π

    largest, chatter = np.zeros(len(speeds)), np.full(len(speeds), np.nan)
    for first in range(0, len(speeds), _SPEEDS_AT_ONCE):
        tooth_period = 60 / (cut.teeth * speeds[first : first + _SPEEDS_AT_ONCE, None])
        # A lobe passes where a whole number of waves, plus the phase, fits between two teeth.
        q0, q1 = f[0] * tooth_period - phase[0], f[1] * tooth_period - phase[1]
        row, span = np.nonzero(np.floor(q0) != np.floor(q1))
        q0, q1 = q0[row, span], q1[row, span]
        # At a low speed several lobes cross one interval; the lowest is nearest the larger Re z.
        towards_end = real[1, span] > real[0, span]
        lobe = np.where(
            towards_end == (q1 > q0), np.floor(np.maximum(q0, q1)), np.floor(np.minimum(q0, q1)) + 1
        )
        share = (lobe - q0) / (q1 - q0)
        crossing = real[0, span] + share * (real[1, span] - real[0, span])
        np.maximum.at(largest, first + row, crossing)
        governs = crossing == largest[first + row]
        chatter[first + row[governs]] = (f[0, span] + share * (f[1, span] - f[0, span]))[governs]
    return _depth(largest, cut), chatter


def orthogonal_limit(response: np.ndarray, cut: Cut, feed_coefficient: float) -> np.ndarray:
    """b_lim = -1/(2·K_f·m·Re G) at each frequency; infinite where Re G is not negative."""
    stiffness = 2 * feed_coefficient * cut.mean_teeth_cutting * -response.real
    return np.divide(1, stiffness, out=np.full(len(response), np.inf), where=stiffness > 0)


def _depth(real: np.ndarray | float, cut: Cut) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return np.divide(2 * np.pi, cut.teeth * cut.tangential_coefficient * real)
