"""What outputs span while the variables move within their tolerances."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from optfw.errors import InputError
from optfw.evaluation.probe import Probe, check_affordable, numbers, row_count, size_option
from optfw.evaluation.problem import Problem
from optfw.problem.space import Columns
from optfw.problem.tolerance import (
    MOST_CORNERS,
    Tolerance,
    check_tolerances,
    corner_signs,
    half_width,
)
from optfw.problem.variables import Real
from optfw.wording import listed

_ASSUMED = "1%"


@dataclass(frozen=True)
class Span:
    """The extremes of some outputs, shape (designs, outputs); NaN if undefined at any corner.

    Attributes:
        corners: the results at the corners that were visited, design by design.
        sampled: there were too many corners to visit them all.
    """

    low: np.ndarray
    high: np.ndarray
    corners: Columns
    sampled: bool


def chosen_tolerances(
    problem: Problem, given: Any, design: Mapping[str, Any]
) -> tuple[dict[str, Tolerance], str]:
    """The tolerances to study, and what to say if some were assumed, or left out as inactive."""
    widths, caution = _all_tolerances(problem, given)
    if inactive := [name for name in problem.conditions.inactive_in(design) if name in widths]:
        if len(inactive) == len(widths):
            raise InputError("every variable that has a tolerance is inactive in this design")
        caution = f"{caution} Inactive in this design, and so not varied: {listed(inactive)}."
    return {name: width for name, width in widths.items() if name not in inactive}, caution.strip()


def _all_tolerances(problem: Problem, given: Any) -> tuple[dict[str, Tolerance], str]:
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"tolerances must give a ± for each variable by name, not {given!r}")
    if given or problem.tolerances:
        return check_tolerances(given or problem.tolerances, problem.variables), ""
    reals = [variable.name for variable in problem.variables if isinstance(variable, Real)]
    if not reals:
        raise InputError(f"problem {problem.name!r} declares no tolerances; give `tolerances`")
    caution = f"No tolerances are declared, so ±{_ASSUMED} is assumed on every real variable."
    return dict.fromkeys(reals, _ASSUMED), caution


def corner_limit(problem: Problem, given: Any = None) -> int:
    """How many corners to visit at most."""
    most = size_option(problem, "corners", given, vectorized=1024, scalar=MOST_CORNERS, least=2)
    check_affordable(most, "corners")
    return most


def displaced(
    probe: Probe, designs: Columns, tolerances: Mapping[str, Tolerance], offsets: np.ndarray
) -> Columns:
    """The results of designs moved by `offsets` half-widths.

    `offsets` has the shape ([designs,] points, tolerances). An inactive variable does not move.
    """
    offsets = np.broadcast_to(offsets, (row_count(designs), *offsets.shape[-2:]))
    moved = {name: np.repeat(column, offsets.shape[1]) for name, column in designs.items()}
    active = probe.problem.conditions.active(moved, row_count(moved))
    for axis, (name, tolerance) in enumerate(tolerances.items()):
        shift = offsets[..., axis].ravel() * half_width(tolerance, moved[name])
        moved[name] = moved[name] + shift * active.get(name, True)
    return probe(moved, as_made=True)


def span(
    probe: Probe,
    nominal: Columns,
    tolerances: Mapping[str, Tolerance],
    names: Sequence[str],
    most: int,
    scale: float = 1.0,
) -> Span:
    """The extremes over the nominal designs and the corners of their tolerance boxes."""
    designs = {variable.name: nominal[variable.name] for variable in probe.problem.variables}
    count, centre = row_count(designs), numbers(nominal, names)[:, None, :]
    signs = corner_signs(len(tolerances), most)
    sampled = len(signs) < 2 ** len(tolerances)
    if sampled:
        # A sample seldom holds the worst corner, so add the two that each output's slopes point to.
        faces = displaced(probe, designs, tolerances, scale * np.eye(len(tolerances)))
        rises = numbers(faces, names).reshape(count, len(tolerances), len(names)) >= centre
        uphill = np.where(rises, 1.0, -1.0).transpose(0, 2, 1)
        signs = np.concatenate([np.broadcast_to(signs, (count, *signs.shape)), uphill, -uphill], 1)
    corners = displaced(probe, designs, tolerances, scale * signs)
    values = numbers(corners, names).reshape(count, signs.shape[-2], len(names))
    values = np.concatenate([centre, values], axis=1)
    return Span(values.min(axis=1), values.max(axis=1), corners, sampled)
