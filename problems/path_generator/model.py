"""From a batch of four-bars and crank ranges to their outputs. The frame is the unit of length."""

from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from optfw_problems._shared.linkages import four_bar
from optfw_problems._shared.linkages.batches import assembly_penalty, columns, in_chunks, only_where
from optfw_problems._shared.linkages.plane import Array, ignore_float_errors
from optfw_problems.path_generator.galerkin import circle_roots, line_point, real_circle
from optfw_problems.path_generator.mechanisms import SAMPLES, FourBar, Poses, crank_angles
from optfw_problems.path_generator.paths import Path, given_path, rate

_ROUNDING = 1e-9
_RATINGS = (
    *("rel_error", "length_ratio", "max_error", "path_length", "size", "link_ratio"),
    *("speed_ratio", "joint_distance", "x4", "x5", "delta0_deg", "deltan_deg"),
)
_DIMENSIONS = {"line": ("line_distance", "normal_deg", "m", "n"), "circle": ("xm", "ym", "radius")}


class Limits(NamedTuple):
    """The limits that a coupler point must meet, which decide between two circle points."""

    max_rel_error: Array
    max_link_ratio: Array
    min_speed_ratio: Array
    min_joint_distance: Array


class _Range(NamedTuple):
    psi0_deg: Array
    delta_psi_deg: Array


def output_names(path: str) -> list[str]:
    return ["transmission_deg", *_RATINGS, *_DIMENSIONS[path], "assembly_penalty"]


@ignore_float_errors
def coupler_path(
    x1: Array,
    x2: Array,
    x3: Array,
    psi0_deg: Array,
    delta_psi_deg: Array,
    path: str,
    coupler_point: Any,
    max_rel_error: Array,
    max_link_ratio: Array,
    min_speed_ratio: Array,
    min_joint_distance: Array,
) -> dict[str, np.ndarray]:
    """Every output of a four-bar that turns fully and has a real point; else how far off it is."""
    given = given_path(path, coupler_point)
    limits = (max_rel_error, max_link_ratio, min_speed_ratio, min_joint_distance)
    x1, x2, x3, one, *rest = columns(x1, x2, x3, 1, psi0_deg, delta_psi_deg, *limits)
    if np.any(np.array([x1, x2, x3]) <= 0):
        raise ValueError("x1, x2 and x3 must be above 0")
    kappa = abs(four_bar.extreme_cosines(one, x1, x2, x3)).max(axis=0)
    turns = kappa < 1
    found = in_chunks(
        partial(_solve_and_rate, path=path, given=given),
        [FourBar(x1, x2, x3, pivot=one, branch=one), _Range(*rest[:2]), Limits(*rest[2:])],
        where=turns,
        positions=SAMPLES,
        names=[*_RATINGS, *_DIMENSIONS[path], "unreality"],
    )
    unreality = found.pop("unreality")
    solved = (unreality <= 0) & np.isfinite(found["rel_error"])
    penalty = assembly_penalty((turns, kappa - 1), (solved, unreality))
    return {
        "transmission_deg": np.degrees(four_bar.acute_angle(kappa)),
        **only_where(penalty == 0, found),
        "assembly_penalty": penalty,
    }


def prefers_second(
    first: Mapping[str, Array], second: Mapping[str, Array], limits: Limits
) -> Array:
    """Of two circle points, one that meets the limits comes first, then the more exact one."""
    first_meets, second_meets = _meets(first, limits), _meets(second, limits)
    closer = (second["rel_error"] < first["rel_error"]) | np.isnan(first["rel_error"])
    return np.where(first_meets == second_meets, closer, second_meets)


def _meets(rating: Mapping[str, Array], limits: Limits) -> Array:
    return (
        (rating["rel_error"] <= limits.max_rel_error * (1 + _ROUNDING))
        & (rating["link_ratio"] <= limits.max_link_ratio * (1 + _ROUNDING))
        & (rating["speed_ratio"] >= limits.min_speed_ratio * (1 - _ROUNDING))
        & (rating["joint_distance"] >= limits.min_joint_distance * (1 - _ROUNDING))
    )


def _solve_and_rate(
    base: FourBar, working: _Range, limits: Limits, path: str, given: Path | None
) -> dict[str, Array]:
    poses = base.poses(crank_angles(*working))
    unreality = np.zeros(len(base.x1))
    if given is not None or path == "line":
        rating = rate(base, poses, given or line_point(poses))
    else:
        roots, unreality = circle_roots(base, poses)
        first, second = (rate(base, poses, real_circle(root)) for root in roots)
        better = prefers_second(first, second, limits)
        rating = {name: np.where(better, second[name], first[name]) for name in first}
    delta = np.degrees(base.delta(Poses(*(track[:, [0, -1]] for track in poses))))
    return rating | {"delta0_deg": delta[:, 0], "deltan_deg": delta[:, 1], "unreality": unreality}
