"""The data behind the linked views of a report."""

from typing import Any

import numpy as np

from optfw.evaluation.table import MARGIN
from optfw.report.columns import Column, leading_groups
from optfw.report.curves import curve_data, governing
from optfw.report.facts import LONGEST_LISTED_ARRAY
from optfw.report.figures import FrontPlot
from optfw.report.limits import at_limit
from optfw.report.plotted_rows import PlottedRows
from optfw.report.rendering import figure_data
from optfw.run.data import RunData


def explorer_data(result: RunData, shown: PlottedRows, recommended: int | None) -> dict[str, Any]:
    """What the page's `Selection` is made from."""
    problem = shown.problem
    front_plot = FrontPlot(shown, recommended, empty=True)
    nearest = result.unconfirmed if len(result.unconfirmed) else result.least_violating
    start = nearest.index[0] if recommended is None else recommended
    near = {
        MARGIN + name: at_limit(problem, name, shown.table, result.evaluations)
        for name in problem.constraints
    }
    return {
        "columns": [_column(front_plot, column) for column in front_plot.columns.values()],
        "groups": shown.groups.tolist(),
        "rows": shown.rows,
        "main": front_plot.main,
        "leading": leading_groups(shown),
        "lone": len(problem.objectives) == 1,
        "start": shown.rows.index(start),
        "recommended": None if recommended is None else shown.rows.index(recommended),
        "atLimit": {name: mask.astype(int).tolist() for name, mask in near.items()},
        "formulas": {MARGIN + name: text for name, text in problem.constraints.items()},
        "profiles": {name: list(each) for name, each in problem.arrays.items() if len(each) > 1},
        "folded": [k for k, each in problem.arrays.items() if len(each) > LONGEST_LISTED_ARRAY],
        "curves": curve_data(result, shown, shown.rows.index(start)),
        "governing": governing(result, shown),
        "kinds": front_plot.kinds(),
        "axes": front_plot.default_axes(),
        "colourName": _colour(front_plot),
        "figures": {
            kind: figure_data(front_plot.figure(kind, {}, None)) for kind in front_plot.kinds()
        },
    }


def _colour(front_plot: FrontPlot) -> str | None:
    """A choice that splits the front; else an objective, which ties the lines to the points."""
    main = front_plot.members[front_plot.main]
    if len(main) < 3:
        return None
    if front_plot.main == "infeasible":
        return "violation"
    for column in front_plot.columns.values():
        commonest = np.unique(column.values[main], return_counts=True)[1].max()
        splits = column.categories and commonest < 0.85 * len(main)
        everywhere = not np.isnan(column.values[main]).any()
        if column.role == "variable" and column.drawable and splits and everywhere:
            return column.name
    objectives = front_plot.shown.problem.objectives
    return objectives[2 if len(objectives) > 2 else 0]


def _column(front_plot: FrontPlot, column: Column) -> dict[str, Any]:
    plain = ("name", "role", "unit", "categories", "view", "bounds", "goal", "log", "drawable")
    return {
        **{name: getattr(column, name) for name in plain},
        "predicted": column.predicted,
        "values": column.values.tolist(),
        "axis": column.axis(),
        "errorBar": column.error_bar(front_plot.members.get("recommended", np.arange(0))),
        "errorBars": None
        if column.errors is None
        else column.standard_error_bars(np.arange(len(column.errors))),
        "coloraxis": front_plot.colour_axis(column),
    }
