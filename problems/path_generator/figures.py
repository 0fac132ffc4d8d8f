"""Figures of a mechanism and its coupler point. Lengths are in the unit of x1, x2 and x3."""

import numpy as np

from optfw_problems._shared.annotations import Figure
from optfw_problems._shared.linkages.drawing import View, animate, draw, plot
from optfw_problems._shared.linkages.plane import Array, ignore_float_errors
from optfw_problems.path_generator.case import Case
from optfw_problems.path_generator.mechanisms import FourBar
from optfw_problems.path_generator.paths import Line, Path

_ERROR = "error (link units)"


@ignore_float_errors
def animation(case: Case, path: Path) -> Figure:
    """Over a whole turn, or over the working range if the crank cannot turn fully."""
    start, span = case.psi[0], case.psi[-1] - case.psi[0]
    turn = start + np.sign(span) * np.radians(np.arange(361))
    psi = turn if case.base.turns_fully() else case.psi
    points = case.base.poses(psi).point(path.z)
    error, along = path.follow(points)
    working = abs(psi - start) <= abs(span) + 1e-9
    panels = {
        _ERROR: {"error": np.where(working, error, np.nan)},
        "travel (link units)": {"travel": along - along[0]},
    }
    title = f"A coupler point on a near-{'straight' if isinstance(path, Line) else 'circular'} path"
    middle = np.degrees(start + span / 2)
    return animate(title, [_view(case, path, psi)], np.degrees(psi), panels, rest=middle)


@ignore_float_errors
def coupler_curve(case: Case, path: Path) -> Figure:
    title = "The coupler curve, with the mechanism at the start and, faintly, the end of its range"
    return draw(title, [_view(case, path, case.psi[[0, -1]])], faint=[1])


def error(title: str, psi_deg: Array, values: Array) -> Figure:
    return plot(title, psi_deg, "crank angle (deg)", {_ERROR: {"error": values}})


def _view(case: Case, path: Path, psi: Array) -> View:
    base, poses = case.base, case.base.poses(psi)
    joints = {"O": 0j, "A": poses.pin, "B": poses.point(base.x2), "C": poses.point(path.z)}
    links = {"crank x1": ["O", "A"], "coupler x2": ["A", "B", "C", "A"]}
    if isinstance(base, FourBar):
        joints["G"], links["rocker x3"] = base.pivot, ["G", "B"]
    # A crank that only rocks closes the curve on the other branch.
    branches = [base.branch] if base.turns_fully() else [1, -1]
    turn = np.append(np.linspace(0, 2 * np.pi, 721), np.nan)
    curve = np.hstack([base._replace(branch=b).poses(turn).point(path.z) for b in branches])
    traced = case.poses.point(path.z)
    return View(
        joints,
        links,
        axes=("x (link units)", "y (link units)"),
        sliders=[] if isinstance(base, FourBar) else ["B"],
        paths={"coupler curve": curve, "exact path": _exact(path, traced), "working range": traced},
    )


def _exact(path: Path, traced: Array) -> Array:
    """The line or arc, drawn a little beyond the stretch that is followed."""
    _, along = path.follow(traced)
    extra = 0.2 * np.ptp(along)
    ahead = np.linspace(along.min() - extra, along.max() + extra, 101) - along[0]
    start = path.nearest(traced[:1])
    if isinstance(path, Line):
        return start + 1j * path.normal * ahead
    return path.centre + (start - path.centre) * np.exp(1j * ahead / path.radius)
