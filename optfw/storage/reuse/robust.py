"""The worst margins of reused designs under a robust study.

A run stores each constraint's worst margin over the tolerance box, but not the outputs at the
corners. That is enough for a constraint that is unchanged, or whose constant limit has moved.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from optfw.evaluation.batch import Batch
from optfw.evaluation.problem import Problem
from optfw.problem.constraint import ROUNDING, Constraint
from optfw.problem.expression import CONSTANTS
from optfw.problem.space import Columns
from optfw.problem.tolerance import corner_designs
from optfw.storage.description import jsonable
from optfw.storage.reuse.matching import Selection
from optfw.storage.reuse.source import Source

_UNKNOWN_CORNERS = "without the results at the corners of the tolerance box that are now needed"


def worst_case(
    problem: Problem, source: Source, designs: Columns, nominal: Batch, selection: Selection
) -> Batch:
    """The nominal verdicts with the worst margins. Rows for which those are unknown are left."""
    old, verdicts = source.problem, source.verdicts
    margins, violation = _at_corners(problem, designs, len(nominal))
    breaks_inputs, margins = violation > 0, np.fmin(margins, nominal.margins)
    violation = np.maximum(violation, nominal.violation)
    for column, constraint in enumerate(problem.compiled.constraints.values()):
        if not _reads_model(problem, constraint.names):
            continue
        alike = old and old.robust and _box(old) == _box(problem)
        found = _counterpart(old, problem, constraint) if old and alike else None
        if old is None or verdicts is None or found is None:
            selection.leave(~nominal.failed & ~source.screened, _UNKNOWN_CORNERS)
            return nominal
        place, shift, scale = found
        worst = verdicts.margins[:, place] + shift
        worst[(worst < 0) & (worst >= -ROUNDING * scale)] = 0.0
        margins[:, column] = np.fmin(margins[:, column], worst)
        excess = (
            np.fmax(-worst, 0.0) / scale if scale else np.where(worst < 0, verdicts.violation, 0)
        )
        violation = np.maximum(violation, excess)
        # A corner that failed, or was never evaluated, is missing from the stored margin.
        inputs = [not _reads_model(old, c.names) for c in old.compiled.constraints.values()]
        partial = (verdicts.margins[:, inputs] < 0).any(axis=1) & (not old.vectorized)
        unknown = verdicts.failed | (partial & ~breaks_inputs)
        selection.leave(unknown & ~nominal.failed, _UNKNOWN_CORNERS)
    violation[np.isinf(violation) & ~nominal.failed] = 1.0  # these rows have been left
    return replace(nominal, margins=margins, violation=violation)


def _at_corners(problem: Problem, designs: Columns, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The worst margins and violation of the constraints on inputs, which need no model."""
    margins, violation = np.full((count, len(problem.constraints)), np.nan), np.zeros(count)
    for corner in problem.compiled.corners:
        moved = corner_designs(designs, problem.tolerances, corner[None, :], problem.conditions)
        values, here = problem.compiled.values(moved, {}, count), 0.0
        for column, constraint in enumerate(problem.compiled.constraints.values()):
            if not _reads_model(problem, constraint.names):
                margin, excess = constraint.measure(values, count)
                margins[:, column], here = np.fmin(margins[:, column], margin), here + excess
        violation = np.maximum(violation, here)
    return margins, violation


def _counterpart(old: Problem, new: Problem, wanted: Constraint) -> tuple[int, float, float] | None:
    """The stored constraint that tells this one's margin: its position, a shift, and the scale."""
    limit = _limit(new, wanted)
    for place, stored in enumerate(old.compiled.constraints.values()):
        before = _limit(old, stored)
        if limit and before and limit[0] == before[0]:
            return place, limit[1] - before[1], abs(limit[1]) or 1.0
        if _meaning(old, stored.text, stored.names) == _meaning(new, wanted.text, wanted.names):
            return place, 0.0, 0.0
    return None


def _limit(problem: Problem, constraint: Constraint) -> tuple[object, float] | None:
    """For one comparison with a constant: what varies, and the constant's part in the margin."""
    if len(constraint.sides) != 1 or constraint.has_equality:
        return None
    small, large = constraint.sides[0]
    strict = "=" not in constraint.text
    for sign, varying, fixed in ((1.0, small, large), (-1.0, large, small)):
        if fixed.names <= {*problem.parameters, *CONSTANTS} and not strict:
            meaning = sign, _meaning(problem, varying.text, varying.names)
            return meaning, sign * float(fixed(dict(problem.parameters)))
    return None


def _meaning(problem: Problem, text: str, names: Iterable[str]) -> object:
    """An expression with the formulas, parameters and units behind it."""
    behind = {
        name: (
            problem.outputs.get(name),
            jsonable(problem.parameters.get(name)),
            problem.units.get(name),
        )
        for name in _reached(problem, names)
    }
    return "".join(text.split()), behind


def _box(problem: Problem) -> list[tuple[str, object, str | None]]:
    return [(name, size, problem.units.get(name)) for name, size in problem.tolerances.items()]


def _reads_model(problem: Problem, names: Iterable[str]) -> bool:
    return not _reached(problem, names).isdisjoint(problem.compiled.needed)


def _reached(problem: Problem, names: Iterable[str]) -> set[str]:
    reached = set(names)
    for name, formula in reversed(problem.compiled.formulas.items()):
        if name in reached:
            reached |= formula.names
    return reached
