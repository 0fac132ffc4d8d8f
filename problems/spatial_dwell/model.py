"""From a batch of designs to their outputs."""

from typing import NamedTuple

import numpy as np

from optfw_problems._shared.inputs import check_range
from optfw_problems._shared.linkages.batches import (
    assembly_penalty,
    columns,
    in_chunks,
    link_ratio,
    only_where,
    peak,
)
from optfw_problems._shared.linkages.plane import Array, ignore_float_errors, unit
from optfw_problems.spatial_dwell.six_bar import Positions, SixBar, motion, synthesize

LARGEST_ROCKER_SWING_DEG = 175.0
SHORTEST_LINK = 1e-6
BRANCH_TOLERANCE = 1e-6  # rad
# The output is even in the crank angle, so half a turn holds every extreme.
_HALF_TURN_DEG = np.linspace(0, 180, 721)
_HALF_TURN = unit(np.radians(_HALF_TURN_DEG))

FAILURES = (
    f"phi3_deg - phi1_deg must be above 0 and at most {LARGEST_ROCKER_SWING_DEG:g}",
    "a link comes out with no positive length",
    "a loop does not close over the whole turn",
    "the design positions lie on the other branch of the planar loop",
)
_MOTION_UNITS = {
    "dwell_osc_deg": "deg",
    "peak_acceleration": "rad/rad²",
    "peak_velocity": "rad/rad",
    "deviation_deg": "deg",
    "transmission": "",
    "actual_swing_deg": "deg",
}
_LINKS = ("a", "b", "c", "a2", "a3", "a4")
OUTPUT_UNITS = {
    **_MOTION_UNITS,
    **dict.fromkeys(("link_ratio", "velocity_ratio", "acceleration_ratio", "paper_objective"), ""),
    **dict.fromkeys(_LINKS, ""),
    "chi0_deg": "deg",
    "epsilon_deg": "deg",
    "f_star": "",
    "assembly_penalty": "",
}


class _Duty(NamedTuple):
    psi3: Array
    dwell_deg: Array


@ignore_float_errors
def dwell_six_bar(
    phi1_deg: Array,
    phi3_deg: Array,
    delta_phi_deg: Array,
    psi1_deg: Array,
    f: Array,
    swing_deg: Array,
    dwell_deg: Array,
) -> dict[str, np.ndarray]:
    """Every output of a six-bar that runs; of one that cannot, only its assembly penalty."""
    check_range("swing_deg", swing_deg, 0, 360)
    check_range("dwell_deg", dwell_deg, 0, 360)
    *angles, f, dwell_deg = columns(
        phi1_deg, phi3_deg, delta_phi_deg, psi1_deg, swing_deg, f, dwell_deg
    )
    positions = Positions(*np.radians(angles))
    links = synthesize(positions, f)

    rocker_swing = angles[1] - angles[0]
    swings = (rocker_swing > 0) & (rocker_swing <= LARGEST_ROCKER_SWING_DEG)
    swing_gap = np.radians(np.maximum(-rocker_swing, rocker_swing - LARGEST_ROCKER_SWING_DEG))
    lengths = np.array([getattr(links, name) for name in _LINKS])
    sized = (np.isfinite(lengths) & (lengths > SHORTEST_LINK)).all(axis=0)
    # a2 and a4 turn positive by way of infinity, so their reciprocals tell how far off they are.
    length_gap = np.maximum(0, [-links.a, -1 / links.a2, -1 / links.a4]).sum(axis=0)
    turn = in_chunks(
        _half_turn,
        [links, _Duty(positions.psi1 + positions.swing, dwell_deg)],
        where=swings & sized,
        positions=len(_HALF_TURN),
        names=[*_MOTION_UNITS, "closure_gap", "branch_error"],
    )
    closure_gap, branch_error = turn.pop("closure_gap"), turn.pop("branch_error")
    penalty = assembly_penalty(
        (swings, swing_gap),
        (sized, length_gap),
        (np.isfinite(turn["peak_acceleration"]), closure_gap),
        (branch_error <= BRANCH_TOLERANCE, branch_error),
    )
    outputs = {
        **turn,
        "link_ratio": np.maximum(link_ratio(1, *lengths[:3]), link_ratio(1, *lengths[3:])),
        **_against_cam(turn, positions.swing, dwell_deg),
        **dict(zip(_LINKS, lengths, strict=True)),
        "chi0_deg": np.degrees(links.chi0),
        "epsilon_deg": np.degrees(links.epsilon),
        "f_star": links.f_star,
    }
    return only_where(penalty == 0, outputs) | {"assembly_penalty": penalty}


def _half_turn(links: SixBar, duty: _Duty) -> dict[str, Array]:
    moving = motion(links, _HALF_TURN)
    psi = moving.psi
    dwelling = np.where(180 - duty.dwell_deg / 2 <= _HALF_TURN_DEG, psi, psi[:, -1:])
    cosine = np.fmax.reduce(abs(moving.planar.cos_transmission), axis=-1)
    return {
        "dwell_osc_deg": np.degrees(np.ptp(dwelling, axis=-1)),
        "peak_acceleration": peak(moving.alpha),
        "peak_velocity": peak(moving.omega),
        "deviation_deg": np.degrees(np.arcsin(cosine)),
        "transmission": moving.spatial.transmission.min(axis=-1),
        "actual_swing_deg": np.degrees(np.ptp(psi, axis=-1)),
        "closure_gap": np.fmax(moving.spatial.closure_gap.max(axis=-1), cosine - 1),
        "branch_error": np.maximum(abs(psi[:, :1] - links.psi1), abs(psi[:, -1:] - duty.psi3)),
    }


def _against_cam(turn: dict[str, Array], swing: Array, dwell_deg: Array) -> dict[str, Array]:
    """The paper's measure: against a parabolic cam with the same rise, return and dwell."""
    rise = np.pi - np.radians(dwell_deg) / 2
    velocity = turn["peak_velocity"] / (2 * swing / rise)
    acceleration = turn["peak_acceleration"] / (4 * swing / rise**2)
    return {
        "velocity_ratio": velocity,
        "acceleration_ratio": acceleration,
        "paper_objective": (acceleration + velocity) / 4 + turn["dwell_osc_deg"] / dwell_deg / 2,
    }
