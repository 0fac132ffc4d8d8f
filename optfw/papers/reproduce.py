"""A paper's printed figures beside ours."""

from typing import TYPE_CHECKING

from optfw.errors import InputError
from optfw.evaluation.problem import Problem
from optfw.papers.check import MISMATCH, VERDICTS, Check
from optfw.registry.problems import as_problem

if TYPE_CHECKING:
    import pandas as pd


def reproduce(problem: Problem | str) -> "pd.DataFrame":
    """Recompute the figures that a problem's paper printed: one row each, with its verdict.

    `problem` is a Problem or a registered name. Rows whose `printed` is empty are derived checks,
    which have no figure in the paper.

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


def is_derived(table: "pd.DataFrame") -> "pd.Series[bool]":
    """Which rows have no printed figure, and report neither a mismatch nor a missing extra."""
    return table["printed"].isna() & ~table["verdict"].isin([MISMATCH, VERDICTS["skipped"]])


def summary(table: "pd.DataFrame") -> str:
    """The verdicts on the printed figures, counted. A mismatch of any row is named too."""
    is_printed = table["printed"].notna()
    counts, others = (table.loc[rows, "verdict"].tolist() for rows in (is_printed, ~is_printed))
    found = [v for v in (*VERDICTS.values(), MISMATCH) if v in counts or v == VERDICTS["printed"]]
    text = f"{len(counts)} printed figure{'s' * (len(counts) != 1)}: "
    text += ", ".join(f"{counts.count(verdict)} {verdict}" for verdict in found)
    if not counts:
        text = "no printed figures"
    for verdict in (VERDICTS["skipped"], MISMATCH):
        if verdict in others:
            text += f"; other checks: {others.count(verdict)} {verdict}"
    return text
