"""What is acceptable for each requirement: a declared range, or the band of its constraints."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from optfw.evaluation.probe import numbers
from optfw.evaluation.problem import Problem
from optfw.evaluation.table import MARGIN
from optfw.problem.axioms import check_ranges
from optfw.problem.constraint import Constraint
from optfw.problem.expression import CONSTANTS
from optfw.problem.space import Columns
from optfw.problem.variables import is_list

Range = str | tuple[float, float]
_ANYTHING = (-math.inf, math.inf)


def design_ranges(
    problem: Problem, given: Any = None, constraints: bool = False, nominal: Columns | None = None
) -> dict[str, Range]:
    """The range of each column that is to be judged; `given` replaces the problem's own.

    A problem that declares no requirements is judged on all its constraints as well. The
    `nominal` result shows which outputs are arrays; those are judged by their worst margins.
    """
    axioms = problem.axioms
    bands: dict[str, Range] = dict(_constraint_bands(problem, nominal))
    if given is not None:
        ranges = check_ranges(given)
    else:
        names = axioms.requirements or problem.objectives
        ranges = {name: bands.get(name, _ANYTHING) for name in names} | dict(axioms.ranges)
        if not axioms.requirements:
            ranges = ranges | bands | dict(axioms.ranges)
    if constraints:
        ranges |= {MARGIN + name: (0.0, math.inf) for name in problem.constraints}
    return ranges


def is_limited(ranges: Mapping[str, Range]) -> bool:
    """Whether any value at all is unacceptable."""
    return any(accepted != _ANYTHING for accepted in ranges.values())


def range_ends(ranges: Mapping[str, Range], nominal: Columns) -> tuple[np.ndarray, np.ndarray]:
    """The least and greatest acceptable values, each of shape (designs, ranges)."""
    values = numbers(nominal, list(ranges))
    low, high = np.empty_like(values), np.empty_like(values)
    for column, accepted in enumerate(ranges.values()):
        if isinstance(accepted, str):
            reach = np.abs(values[:, column]) * float(accepted[:-1]) / 100
            low[:, column], high[:, column] = values[:, column] - reach, values[:, column] + reach
        else:
            low[:, column], high[:, column] = accepted
    return low, high


def _constraint_bands(problem: Problem, nominal: Columns | None) -> dict[str, tuple[float, float]]:
    """A band for each output with fixed limits, and for the margin of every other constraint."""
    bands: dict[str, tuple[float, float]] = {}
    for label, constraint in problem.compiled.constraints.items():
        lists = any(is_list(problem.parameters.get(name)) for name in constraint.names)
        band = None if lists else _band(constraint, problem.parameters)
        if not band or band[0] in problem.arrays or (nominal and band[0] not in nominal):
            band = MARGIN + label, 0.0, math.inf
        name, low, high = band
        so_far = bands.get(name, _ANYTHING)
        bands[name] = max(so_far[0], low), min(so_far[1], high)
    return bands


def _band(constraint: Constraint, parameters: Mapping[str, Any]) -> tuple[str, float, float] | None:
    # A model's output may be called e, and so may a pi that is a whole side.
    doubtful = {"e", *(side.text for side in constraint.expressions)}
    fixed = {*parameters, *(CONSTANTS.keys() - doubtful)}
    varying = {side.text for side in constraint.expressions if not side.names <= fixed}
    if len(varying) != 1 or not (name := varying.pop()).isidentifier():
        return None
    limits = [float(side(parameters)) for side in constraint.expressions if side.names <= fixed]
    # The margin is the distance to the nearer limit, so a point beyond each limit locates it.
    far = 4 * sum(abs(limit) for limit in limits if math.isfinite(limit)) or 1.0
    below, above = constraint.measure({**parameters, name: np.array([-far, far])}, 2)[0]
    low = float(f"{-far - below:.12g}") if below < 0 else -math.inf
    high = float(f"{far + above:.12g}") if above < 0 else math.inf
    return name, low, high
