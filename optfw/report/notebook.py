"""A run as a notebook shows it: the findings and a few designs, without any script."""

import numpy as np

from optfw.decision.pick import pick
from optfw.report.convergence import convergence
from optfw.report.key_findings import cautions, headlines
from optfw.report.limits import constraint_limits
from optfw.report.rendering import render
from optfw.run.data import RunData

_MOST_ROWS = 7
_MOST_VARIABLES = 12


def display_html(result: RunData) -> str:
    """The findings, and designs from along the front with the recommended one among them."""
    problem, table = result.problem, result.least_violating
    choice = pick(result) if len(result.front) else None
    names = [*problem.objectives, *(v.name for v in problem.variables[:_MOST_VARIABLES])]
    if choice is None:
        names.append("violation")
    else:
        front = result.front
        along = np.linspace(0, len(front) - 1, _MOST_ROWS).round().astype(int)
        table = front.iloc[np.union1d(along, [front.index.get_loc(choice["row"])])]
    recommended = None if choice is None else choice["row"]
    limits = constraint_limits(result, recommended)
    found = headlines(result, choice, limits, convergence(result))
    return render(
        "notebook.html",
        problem=problem,
        record=result.record,
        headlines=found + cautions(result, choice, limits),
        table=table[list(dict.fromkeys(names))],
        recommended=recommended,
    )
