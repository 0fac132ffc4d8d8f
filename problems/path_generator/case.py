"""What an analysis works on: any base mechanism, its crank range, and its coupler point."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

import optfw as of
from optfw_problems._shared.inputs import Design, check_range, number, numbers, one_of
from optfw_problems._shared.linkages.batches import arguments
from optfw_problems._shared.linkages.plane import Array
from optfw_problems.path_generator.galerkin import circle_roots, line_point, real_circle
from optfw_problems.path_generator.mechanisms import Base, FourBar, Poses, SliderCrank, crank_angles
from optfw_problems.path_generator.model import Limits, prefers_second
from optfw_problems.path_generator.paths import Path, given_path, rate


class Case(NamedTuple):
    """A mechanism at the samples of its working range."""

    base: Base
    psi: Array
    poses: Poses

    def rating(self, path: Path) -> dict[str, float]:
        """The figures that mean the same for any base; the others assume a frame of 1."""
        rating = rate(self.base, self.poses, path)
        relative = ("size", "length_ratio", "link_ratio")
        return {name: value.item() for name, value in rating.items() if name not in relative}


def assemble(
    design: Design, pivot: Sequence[float] | None, slider_normal_deg: float | None, branch: int
) -> Case:
    """A slider-crank if its normal is given; otherwise a four-bar, by default with G = (1, 0)."""
    one_of("branch", branch, [1, -1])
    lengths = [design[name] for name in ("x1", "x2", "x3")]
    for name in ("x1", "x2", "x3") if slider_normal_deg is None else ("x1", "x2"):
        check_range(name, design[name], 0)
    check_range("the size of delta_psi_deg", abs(design["delta_psi_deg"]), 0)
    base: Base
    if slider_normal_deg is None:
        place = numbers("pivot", (1, 0) if pivot is None else pivot, 2)
        if len(place) != 2 or not place.any():
            raise of.InputError(f"pivot is a point [x, y] away from the origin, not {pivot!r}")
        base = FourBar._make([*lengths, complex(*place), branch])
    elif pivot is None:
        theta = np.radians(number("slider_normal_deg", slider_normal_deg))
        base = SliderCrank._make([*lengths, theta, branch])
    else:
        raise of.InputError("give pivot for a four-bar or slider_normal_deg for a slider, not both")
    psi = crank_angles(design["psi0_deg"], design["delta_psi_deg"])
    poses = base.poses(psi)
    if (apart := ~np.isfinite(poses.direction)).any():
        angle = np.degrees(psi[apart][0])
        raise of.InputError(f"this mechanism does not assemble with its crank at {angle:.1f}°")
    return Case(base, psi, poses)


def chosen_path(problem: of.Problem, design: Design, case: Case, point: int | None) -> Path:
    """The given point or the solved one. Of two circle points, number `point` or the better."""
    given = given_path(**arguments(given_path, problem, design))
    if given is not None or problem.parameters["path"] == "line":
        if point is not None:
            raise of.InputError("point chooses between two solved circle points; here there is one")
        return given or line_point(case.poses)
    roots, unreality = circle_roots(case.base, case.poses)
    if not unreality <= 0:
        raise of.InputError(
            "both circle points of this mechanism are complex; change it or its range, or rate a "
            "point of your own with the parameter coupler_point"
        )
    circles = [real_circle(root) for root in in_order(roots)]
    if point is not None:
        return circles[int(one_of("point", point, [1, 2])) - 1]
    first, second = (rate(case.base, case.poses, circle) for circle in circles)
    limits = Limits(**arguments(Limits, problem, design))
    return circles[int(prefers_second(first, second, limits).item())]


def in_order(roots: Array) -> Array:
    """The two circle solutions of one mechanism, by rising x4."""
    return roots[np.argsort(roots[:, 0, 0].real)]
