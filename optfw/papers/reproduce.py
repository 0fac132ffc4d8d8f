"""A paper's printed figures beside ours."""

from typing import TYPE_CHECKING

from optfw.errors import InputError
from optfw.evaluation.problem import Problem
from optfw.papers.check import Check
from optfw.registry.problems import as_problem

if TYPE_CHECKING:
    import pandas as pd


def reproduce(problem: Problem | str) -> "pd.DataFrame":
    """Recompute the figures that a problem's paper printed: one row each, with its verdict.

    >>> import optfw as of
    >>> "MISMATCH" in of.reproduce("spring")["verdict"].tolist()
    False
    """
    import pandas as pd

    problem = as_problem(problem)
    if problem.paper is None or problem.paper.checks is None:
        raise InputError(f"problem {problem.name!r} has no printed figures to reproduce")
    checks = []
    for check in problem.paper.checks():
        if not isinstance(check, Check):
            raise InputError(f"the checks of {problem.name!r} must each be a Check, not {check!r}")
        checks.append(check)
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
        for check in checks
    ]
    return pd.DataFrame(rows)
