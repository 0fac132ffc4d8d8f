"""Type 2: a centric planar crank-rocker drives the RSSR. The paper finds it the worse order."""

from typing import NamedTuple

import numpy as np

from optfw_problems._shared.linkages import four_bar
from optfw_problems._shared.linkages.batches import (
    assembly_penalty,
    columns,
    in_chunks,
    link_ratio,
    only_where,
)
from optfw_problems._shared.linkages.plane import Array, ignore_float_errors, turned, unit
from optfw_problems.spatial_dwell import rssr
from optfw_problems.spatial_dwell.model import BRANCH_TOLERANCE, SHORTEST_LINK

TURN_DEG = np.linspace(0, 360, 721)
_TURN = unit(np.radians(TURN_DEG))
_DWELL = (TURN_DEG >= 90) & (TURN_DEG <= 270)
FAILURES = (
    "no centric crank-rocker has this swing and transmission angle",
    "a link comes out with no positive length",
    "the spatial loop does not close over the whole turn",
    "the design positions lie on different branches",
)
_LINKS = ("r2", "r3", "r4", "a", "b", "c")


class Linkage(NamedTuple):
    """The planar links on a frame of 1, the RSSR, and its first and third design positions."""

    r2: Array
    r3: Array
    r4: Array
    a: Array
    b: Array
    c: Array
    f: Array
    theta1: Array
    chi1: Array
    chi3: Array


@ignore_float_errors
def synthesize(
    output_swing_deg: Array,
    rocker_swing_deg: Array,
    delta_theta_deg: Array,
    chi1_deg: Array,
    delta_chi_deg: Array,
    offset: Array,
    mu_min_deg: Array,
) -> Linkage:
    """Pass the RSSR through three positions, the second of them at its folded dead centre."""
    *angles, f = columns(
        output_swing_deg,
        rocker_swing_deg,
        delta_theta_deg,
        chi1_deg,
        delta_chi_deg,
        mu_min_deg,
        offset,
    )
    swing, rocker_swing, delta_theta, chi1, delta_chi, mu_min = np.radians(angles)
    theta3, chi3 = np.pi + delta_theta, chi1 + swing
    theta = np.array([theta3 - rocker_swing, np.full_like(theta3, np.pi), theta3])
    chi = np.array([chi1, chi3 + delta_chi, chi3])
    # K0 - p / c - q / a + r = 0 at each position. Differences remove K0, then Cramer's rule.
    p, q, r = np.cos(theta), np.cos(chi) + f * np.sin(chi), np.cos(theta) * np.cos(chi)
    (p1, p2), (q1, q2), (r1, r2) = (term[1:] - term[0] for term in (p, q, r))
    determinant = p1 * q2 - p2 * q1
    a, c = determinant / (p1 * r2 - p2 * r1), determinant / (r1 * q2 - r2 * q1)
    k0 = p[0] / c + q[0] / a - r[0]
    b = np.sqrt(1 + a**2 + f**2 + c**2 - 2 * a * c * k0)
    r2, r3, r4 = four_bar.centric_crank_rocker(rocker_swing, mu_min)
    return Linkage(r2, r3, r4, a, b, c, f, theta[0], chi1, chi3)


@ignore_float_errors
def motion(links: Linkage) -> tuple[Array, rssr.Motion]:
    """The output angle χ and the RSSR's pose at `TURN_DEG`, from the extended dead centre."""
    start, _ = four_bar.dead_centre(1.0, links.r2 + links.r3, links.r4)
    rocker = four_bar.close(links.r2 * unit(start) * _TURN, 1.0, links.r3, links.r4).rocker
    driver = rocker * (unit(links.theta1) / rocker[..., :1])
    x = 1 - links.a * np.cos(links.theta1)
    branch = np.sign(x * np.sin(links.chi1) - links.f * np.cos(links.chi1))
    spatial = rssr.motion(rssr.Rssr(links.a, links.b, links.c, links.f), driver, branch)
    return links.chi1 + turned(spatial.direction), spatial


@ignore_float_errors
def rate(**inputs: Array) -> dict[str, np.ndarray]:
    """The outputs for the arguments of `synthesize`."""
    links = synthesize(**inputs)
    lengths = np.array([getattr(links, name) for name in _LINKS])
    positive = np.isfinite(lengths) & (lengths > SHORTEST_LINK)
    names = ["dwell_osc_deg", "transmission", "closure_gap", "branch_error"]
    turn = in_chunks(_turn, [links], where=positive.all(0), positions=len(_TURN), names=names)
    closure_gap, branch_error = turn.pop("closure_gap"), turn.pop("branch_error")
    penalty = assembly_penalty(
        (positive[:3].all(axis=0), links.r3 - 1),
        (positive[3:].all(axis=0), np.maximum(0, [-1 / links.a, -1 / links.c]).sum(axis=0)),
        (closure_gap < 0, closure_gap),
        (branch_error <= BRANCH_TOLERANCE, branch_error),
    )
    outputs = {
        **turn,
        "link_ratio": np.maximum(link_ratio(1, *lengths[:3]), link_ratio(1, *lengths[3:])),
        **dict(zip(_LINKS, lengths, strict=True)),
    }
    return only_where(penalty == 0, outputs) | {"assembly_penalty": penalty}


def _turn(links: Linkage) -> dict[str, Array]:
    chi, spatial = motion(links)
    return {
        "dwell_osc_deg": np.degrees(np.ptp(chi[:, _DWELL], axis=-1)),
        "transmission": spatial.transmission.min(axis=-1),
        "closure_gap": spatial.closure_gap.max(axis=-1),
        "branch_error": abs(chi[:, len(_TURN) // 2] - links.chi3.ravel()),
    }
