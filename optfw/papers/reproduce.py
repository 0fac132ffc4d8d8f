"""A paper's printed figures beside ours."""

from typing import TYPE_CHECKING

from optfw.errors import InputError
from optfw.evaluation.problem import Problem
from optfw.registry.problems import as_problem

if TYPE_CHECKING:
    import pandas as pd


def reproduce(problem: Problem | str) -> "pd.DataFrame":
    """Recompute the figures that a problem's paper printed: one row each, with its verdict."""
    import pandas as pd

    problem = as_problem(problem)
    if problem.paper is None or problem.paper.checks is None:
        raise InputError(f"problem {problem.name!r} has no printed figures to reproduce")
    rows = [
        {
            "quantity": check.quantity,
            "unit": check.unit,
            "printed": check.printed,
            "expected": check.expected,
            "ours": check.ours,
            "tolerance": f"{100 * check.tolerance:g} %"
            if check.relative
            else f"{check.tolerance:g}",
            "verdict": check.verdict,
            "note": check.note,
        }
        for check in problem.paper.checks()
    ]
    return pd.DataFrame(rows)
