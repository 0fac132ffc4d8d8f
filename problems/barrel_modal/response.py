"""The muzzle's motion while the hull pitches about the pivot with white angular acceleration."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from optfw_problems.barrel_modal.structure import MUZZLE, ROOT_SLOPE, Barrel

BAND = 4 + 0.05 * np.arange(1921)  # Hz; 4 Hz is the paper's own cut-off
MODES = 6
_OMEGA = 2 * np.pi * BAND
_TRAPEZOID = np.convolve(np.diff(BAND), [0.5, 0.5])  # the weights of that rule


class Absorber(NamedTuple):
    """A mass (kg) on a spring and dashpot at the muzzle, tuned to a frequency (Hz)."""

    mass: float
    frequency: float
    damping: float


class Response(NamedTuple):
    """Per unit pitch acceleration over BAND, in m per rad/s²."""

    deflection: np.ndarray  # Y: of the muzzle from the cradle's axis, unseen by the stabiliser
    stroke: np.ndarray  # Z: of the absorber on the muzzle


def muzzle_response(barrel: Barrel, modal_damping: float, absorber: Absorber | None) -> Response:
    """The lowest mounted modes summed, and the absorber coupled to them as an apparent mass."""
    modes = barrel.modes("mounted", MODES)
    p, t = barrel.pitch_participation(modes), modes.shapes[MUZZLE]
    e = t - barrel.length * modes.shapes[ROOT_SLOPE]
    natural = modes.omega[:, None]
    # H = 1/(elastic + i·viscous), in real arithmetic, which is several times faster
    elastic, viscous = natural**2 - _OMEGA**2, 2 * modal_damping * natural * _OMEGA
    scale = 1 / (elastic**2 + viscous**2)
    weights = np.array([t * p, t * t, e * p, e * t])
    h_tp, h_tt, h_ep, h_et = weights @ (elastic * scale) - 1j * (weights @ (viscous * scale))
    if absorber is None or absorber.mass == 0:
        return Response(h_ep, np.zeros_like(h_ep))

    tuning = 2 * np.pi * absorber.frequency
    s = tuning**2 + 2j * absorber.damping * tuning * _OMEGA
    # m_app = m·s/(s - ω²) is multiplied out, so that an undamped absorber has no pole at its tuning
    stroke = -(barrel.length - _OMEGA**2 * h_tp) / (s - _OMEGA**2 * (1 + absorber.mass * s * h_tt))
    return Response(h_ep + absorber.mass * s * stroke * h_et, stroke)


def bare_deflection(barrel: Barrel, modal_damping: float) -> np.ndarray:
    """Y_0: the deflection of the same barrel with no collar and no absorber."""
    return _deflection(barrel.without_collar(), modal_damping)


def rms(response: np.ndarray) -> float:
    """√∫|response|² df: the root mean square under a one-sided input of 1 (rad/s²)²/Hz."""
    return float(np.vdot(response, _TRAPEZOID * response).real ** 0.5)


def energy_share(response: np.ndarray, low: float, high: float) -> float:
    """The part of ∫|response|² df that lies between two frequencies."""
    inside = slice(*np.searchsorted(BAND, [low - 1e-9, high + 1e-9]))
    return float(np.trapezoid(np.abs(response[inside]) ** 2, BAND[inside])) / rms(response) ** 2


@lru_cache(maxsize=8)
def _deflection(barrel: Barrel, modal_damping: float) -> np.ndarray:
    return muzzle_response(barrel, modal_damping, None).deflection
