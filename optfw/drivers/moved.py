"""Results at other settings than were asked for, for a search that relies on its own."""

import numpy as np

from optfw.evaluation.batch import Batch
from optfw.evaluation.problem import Problem


def as_asked(problem: Problem, asked: np.ndarray, batch: Batch) -> tuple[Batch, Batch]:
    """The answers to `asked`, in which a design that was moved has failed; and the moved results.

    A difference step that was run somewhere else would give a wrong slope.
    """
    wanted = problem.space.snap(asked)
    is_moved = (wanted != batch.x).any(axis=1)
    kept, moved = np.flatnonzero(~is_moved), np.flatnonzero(is_moved)
    if not len(moved):
        return batch, batch.take(moved)
    failures = problem.evaluator.failure(wanted[moved], "it was run at another setting")
    answers = Batch.join([batch.take(kept), failures]).take(np.argsort(np.append(kept, moved)))
    return answers, batch.take(moved)
