"""A chain's receptance on a fine frequency grid, from its exact value at a few frequencies.

A receptance has sharp peaks, but its numerator and denominator are smooth. Those two are
interpolated between Chebyshev points, panel by panel. Wherever the interpolation's own error
estimate is not negligible, the frequency is solved exactly instead.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev

from optfw_problems._shared.beams.timoshenko import Element, end_receptance, end_receptance_parts

_PANEL = 256  # grid points, at most
_NODES = chebyshev.chebpts1(18)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1)).T
_TOLERANCE = 1e-8  # relative


def swept_receptance(
    chain: Sequence[Element], omega: np.ndarray, also: Sequence[float] = ()
) -> np.ndarray:
    """`end_receptance` at `omega` and then at the frequencies `also`; quick if `omega` is even."""
    count = len(omega)
    step = (omega[-1] - omega[0]) / max(count - 1, 1)
    if count < 4 * len(_NODES) or step <= 0 or np.ptp(np.diff(omega)) > 1e-9 * step:
        return end_receptance(chain, np.concatenate([omega, also]))

    panels = math.ceil(count / _PANEL)
    width = math.ceil(count / panels)
    nodes = omega[0] + step * (width * np.arange(panels)[:, None] + (width - 1) * (_NODES + 1) / 2)
    exact, denominator = end_receptance_parts(chain, np.concatenate([nodes.ravel(), also]))
    with np.errstate(all="ignore"):  # what overflows is solved exactly below
        samples = np.array([exact * denominator, denominator])[:, : nodes.size]
        coefficients = samples.reshape(2, *nodes.shape) @ _TO_COEFFICIENTS
        smooth = coefficients @ _polynomials(width)
        error = np.abs(coefficients[:, :, -2:]).sum(axis=2, keepdims=True)
        trusted = (error < _TOLERANCE * np.abs(smooth)).all(axis=0).ravel()[:count]
        response = (smooth[0] / smooth[1]).ravel()[:count]
    if not trusted.all():
        response[~trusted] = end_receptance(chain, omega[~trusted])
    return np.concatenate([response, exact[nodes.size :]])


@lru_cache(maxsize=8)
def _polynomials(width: int) -> np.ndarray:
    return chebyshev.chebvander(np.linspace(-1, 1, width), len(_NODES) - 1).T.astype(complex)
