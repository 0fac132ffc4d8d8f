"""What the summary says where the rows of a run may not mean what they seem to."""

import numpy as np

from optfw.evaluation.batch import Batch
from optfw.evaluation.problem import Problem
from optfw.problem.constraint import DEFAULT_EQUALITY_TOLERANCE
from optfw.wording import number

# An equality whose tolerance is over a hundredth of its values hardly constrains.
_LEAST_RANGE = 100
_LEAST_STREAK = 3


def loose_equalities(problem: Problem, batch: Batch) -> list[str]:
    """A sentence for each `h == 0` whose absolute tolerance is large beside the values of `h`."""
    sentences, compiled = [], problem.compiled
    for column, (name, constraint) in enumerate(compiled.constraints.items()):
        link, *others = constraint.comparisons
        if others or constraint in compiled.input_constraints:
            continue
        if not link.has_absolute_tolerance(problem.parameters):
            continue
        sizes = DEFAULT_EQUALITY_TOLERANCE - batch.margins[:, column]
        largest = sizes[np.isfinite(sizes)].max(initial=0.0)
        if 0 < largest < _LEAST_RANGE * DEFAULT_EQUALITY_TOLERANCE:
            sentences.append(
                f"The equality {name} counts as met within {DEFAULT_EQUALITY_TOLERANCE:g}, but no "
                f"design misses it by more than {number(largest, 2)}, so a feasible design may be "
                f"far from meeting it. State a tolerance, as in '{constraint.text} +- "
                f"{largest * DEFAULT_EQUALITY_TOLERANCE:.0e}'."
            )
    return sentences


def early_outage(batch: Batch) -> list[str]:
    """A sentence if the model failed only at the start, when no design could serve as a control."""
    count = len(batch.errors)
    if count < _LEAST_STREAK or max(batch.errors) >= count or len(batch) < 2 * count:
        return []
    return [
        f"The first {count:,} evaluations failed, and no later one did. If the cause lay outside "
        "the designs, such as a licence, evaluate them again with --retry-failed (retry_failed)."
    ]
