"""Properties of a round tube's cross-section, in any one unit of length. Arrays pass through."""

from math import pi
from typing import Any


def area(outer: Any, inner: Any) -> Any:
    """The area between two diameters."""
    return pi * (outer**2 - inner**2) / 4


def second_moment(outer: Any, inner: Any) -> Any:
    """The second moment of area about a diameter."""
    return pi * (outer**4 - inner**4) / 64


def shear_coefficient(outer: Any, inner: Any, poisson_ratio: float) -> Any:
    """Cowper's κ: the share of the area that carries shear."""
    t, nu = (inner / outer) ** 2, poisson_ratio
    return 6 * (1 + nu) * (1 + t) ** 2 / ((7 + 6 * nu) * (1 + t) ** 2 + (20 + 12 * nu) * t)
