"""The data behind the linked views of a report."""

from typing import TYPE_CHECKING, Any

import numpy as np

from optfw.problem.table import MARGIN
from optfw.report.columns import Column, leading_groups
from optfw.report.figures import Drawing
from optfw.report.limits import at_limit
from optfw.report.rendering import figure_data
from optfw.report.sample import Sample

if TYPE_CHECKING:
    from optfw.run.result import Result


def explorer_data(result: "Result", shown: Sample, recommended: int | None) -> dict[str, Any]:
    """What the page's `Selection` is made from."""
    problem = shown.problem
    drawing = Drawing(shown, recommended, bare=True)
    start = result.least_violating.index[0] if recommended is None else recommended
    near = {
        MARGIN + name: at_limit(problem, name, shown.table, result.evaluations)
        for name in problem.constraints
    }
    return {
        "columns": [_column(drawing, column) for column in drawing.columns.values()],
        "groups": shown.groups.tolist(),
        "rows": shown.rows,
        "main": drawing.main,
        "leading": leading_groups(shown),
        "lone": len(problem.objectives) == 1,
        "start": shown.rows.index(start),
        "recommended": None if recommended is None else shown.rows.index(recommended),
        "atLimit": {name: mask.astype(int).tolist() for name, mask in near.items()},
        "formulas": {MARGIN + name: text for name, text in problem.constraints.items()},
        "kinds": drawing.kinds(),
        "axes": drawing.default_axes(),
        "colourName": _colour(drawing),
        "figures": {kind: figure_data(drawing.figure(kind, {}, None)) for kind in drawing.kinds()},
    }


def _colour(drawing: Drawing) -> str | None:
    """A choice that splits the front; else an objective, which ties the lines to the points."""
    main = drawing.members[drawing.main]
    if len(main) < 3:
        return None
    if drawing.main == "infeasible":
        return "violation"
    for column in drawing.columns.values():
        commonest = np.unique(column.values[main], return_counts=True)[1].max()
        splits = column.categories and commonest < 0.85 * len(main)
        if column.role == "variable" and column.drawable and splits:
            return column.name
    objectives = drawing.shown.problem.objectives
    return objectives[2 if len(objectives) > 2 else 0]


def _column(drawing: Drawing, column: Column) -> dict[str, Any]:
    plain = ("name", "role", "unit", "categories", "view", "bounds", "goal", "log", "drawable")
    return {
        **{name: getattr(column, name) for name in plain},
        "predicted": column.predicted,
        "values": column.values.tolist(),
        "axis": column.axis(),
        "errorBar": column.error_bar(),
        "coloraxis": drawing.colour_axis(column),
    }
