"""Synthesis and motion of the seven-link mechanism, in radians and in units of the long stroke.

The crank b2 turns about the origin and drives the rocker b4 through the coupler b3. The control
link b1 carries the rocker's pivot D = b1 (cos α, sin α). The arm a2, at the angle θ, is one body
with the rocker and drives the slider on the line y = c1 through the rod a3.
"""

from typing import NamedTuple

import numpy as np

from optfw_problems._shared.linkages import four_bar, slider_crank
from optfw_problems._shared.linkages.batches import in_chunks
from optfw_problems._shared.linkages.plane import Array, ignore_float_errors, unit

_SCAN_STEP = np.radians(0.5)
_SCAN = _SCAN_STEP * np.arange(1, 181)
_SCAN_DIRECTIONS = unit(_SCAN)
_HALVINGS = 32  # of one step of the scan, which leaves 2e-12 rad


class Slide(NamedTuple):
    """The slider-crank, with its arm as a vector at the two ends of the long stroke."""

    a2: Array
    a3: Array
    c1: Array
    arm_extended: Array
    arm_folded: Array


class CrankRocker(NamedTuple):
    """Control link, crank, coupler and rocker; then crank and rocker angles when extended."""

    b1: Array
    b2: Array
    b3: Array
    b4: Array
    q0: Array
    rho0: Array


class Adjuster(NamedTuple):
    """The control link, the stroke that it is to give, and its sense: 1 is counter-clockwise."""

    b1: Array
    stroke_ratio: Array
    sense: Array


@ignore_float_errors
def design_slide(delta_theta: Array, theta_e1: Array, s_e1: Array) -> Slide:
    """Step 1: a stroke of 1, with equal and opposite deviations at its two ends."""
    extended, folded = unit(theta_e1), unit(theta_e1 + delta_theta)
    a2 = 1 / (extended.real - folded.real)
    c1 = a2 * (extended.imag + folded.imag) / 2
    a3 = np.hypot(s_e1 - a2 * extended.real, a2 * extended.imag - c1)
    return Slide(a2, a3, c1, a2 * extended, a2 * folded)


def slider(slide: Slide, b1: Array, control: Array, arm: Array) -> slider_crank.Pose:
    """The slider as seen from D, with the control link along the unit vector `control`.

    `arm` is measured from the control link, as the whole crank-rocker turns with it.
    """
    return slider_crank.close(arm * control, slide.a3, slide.c1 - b1 * control.imag)


def end_positions(slide: Slide, b1: Array, control: Array) -> tuple[Array, Array]:
    """The slider's coordinate at the crank-rocker's extended and folded dead centres."""
    extended = slider(slide, b1, control, slide.arm_extended)
    return extended.position, slider(slide, b1, control, slide.arm_folded).position


@ignore_float_errors
def control_angle(slide: Slide, adjuster: Adjuster, where: np.ndarray) -> tuple[Array, Array]:
    """Step 2: the first α that gives the short stroke, or NaN; and how near the scan came."""
    found = in_chunks(
        _scan, [slide, adjuster], where=where, positions=len(_SCAN), names=["stop", "shortfall"]
    )
    alpha, step = adjuster.sense * found["stop"], adjuster.sense * _SCAN_STEP
    for _ in range(_HALVINGS):
        step = step / 2
        trial = alpha - step
        alpha = np.where(_excess(slide, adjuster, unit(trial)) <= 0, trial, alpha)
    return alpha, found["shortfall"]


def design_crank_rocker(b1: Array, delta_theta: Array, mu_min: Array) -> CrankRocker:
    """Step 3: a centric crank-rocker that swings the arm through Δθ."""
    b2, b3, b4 = (b1 * link for link in four_bar.centric_crank_rocker(delta_theta, mu_min))
    return CrankRocker(b1, b2, b3, b4, *four_bar.dead_centre(b1, b2 + b3, b4))


def swing(slide: Slide, drive: CrankRocker, turn: Array) -> tuple[Array, four_bar.Pose, Array]:
    """Crank, pose and arm, from the control link; `turn` holds the unit vectors at q - q0."""
    crank = drive.b2 * unit(drive.q0) * turn
    pose = four_bar.close(crank, drive.b1, drive.b3, drive.b4)
    return crank, pose, pose.rocker * (slide.arm_extended * unit(-drive.rho0) / drive.b4)


def _excess(slide: Slide, adjuster: Adjuster, control: Array) -> Array:
    extended, folded = end_positions(slide, adjuster.b1, control)
    return extended - folded - adjuster.stroke_ratio


def _scan(slide: Slide, adjuster: Adjuster) -> dict[str, Array]:
    control = np.where(adjuster.sense > 0, _SCAN_DIRECTIONS, _SCAN_DIRECTIONS.conj())
    excess = _excess(slide, adjuster, control)
    before_stop = np.logical_and.accumulate(excess > 0, axis=-1)
    stop = np.minimum(before_stop.sum(axis=-1), len(_SCAN) - 1)
    crossed = excess[np.arange(len(stop)), stop] <= 0
    return {
        "stop": np.where(crossed, _SCAN[stop], np.nan),
        "shortfall": excess.min(axis=-1, where=before_stop, initial=1.0),
    }
