"""How the front grew during a search."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from optfw.evaluation.prediction_errors import ERROR
from optfw.evaluation.table import minimized
from optfw.numerics.indicators import FrontHistory, ReferenceFront, checkpoints
from optfw.plotting import axis_title
from optfw.plotting.colours import BLUE, WASH
from optfw.report.rendering import page_layout
from optfw.run.data import RunData
from optfw.storage.reuse.provenance import outside_count

LEVEL_GAIN = 0.005
_MOST_SIFTED = 100_000
_MOST_MEASURED = 20_000


@dataclass(frozen=True)
class Convergence:
    """The growth of a front.

    Attributes:
        values: after each number of `evaluations`, the share of the final hypervolume or, with
            one objective, its best value. NaN until a design is feasible.
        late: how many evaluations came before the last quarter.
        before: the value by then.
        estimated: the hypervolumes are not exact.
        within_error: the last quarter's gain vanishes if predictions are allowed their error.
    """

    evaluations: np.ndarray
    values: np.ndarray
    first_feasible: int
    late: int
    before: float
    estimated: bool
    within_error: bool

    @property
    def late_gain(self) -> float:
        """What the last quarter of the run added, as a share of the larger of start and end."""
        final = self.values[-1]
        if math.isnan(self.before):
            return 1.0
        return (
            0.0
            if final == self.before
            else abs(final - self.before) / max(abs(final), abs(self.before))
        )


def convergence(result: RunData) -> Convergence | None:
    """None if nothing is feasible, or if the run kept only its front."""
    problem, counts = result.problem, result.record["counts"]
    if not len(result.front) or counts["feasible"] > result.evaluations["feasible"].sum():
        return None
    history, estimated = _history(result)
    # An unfinished parallel run can have gaps in its numbers.
    total = max(counts["evaluations"] - outside_count(result.record), int(history.spent[-1]))
    if result.noise:  # the repeats at the end are no part of the search
        total = int(result.design_rows.numbers.max()) + 1
    late = total * 3 // 4
    spent = np.union1d(checkpoints(total, 32), [max(late, 1), history.spent[0]])
    yardstick = ReferenceFront.of(history.objectives)
    whole = yardstick.hypervolume(yardstick.best)
    fronts = history.fronts(spent)
    if len(problem.objectives) == 1:
        sign = -1.0 if problem.maximize else 1.0
        values = [sign * front[0, 0] if len(front) else np.nan for front in fronts]
    else:
        estimated |= not yardstick.exact
        values = [yardstick.hypervolume(f) / whole if len(f) else np.nan for f in fronts]
    before = values[int(np.searchsorted(spent, late))]
    of_front = result.front.reindex(columns=[ERROR + name for name in problem.objectives])
    errors = np.nan_to_num(of_front.median().to_numpy(dtype=float))
    at_best = history.until(late).front() - errors
    within_error = bool(errors.any()) and yardstick.hypervolume(at_best) > (1 - LEVEL_GAIN) * whole
    first = int(history.spent[0])
    return Convergence(spent, np.array(values), first, late, before, estimated, within_error)


def _history(result: RunData) -> tuple[FrontHistory, bool]:
    """The run's history, and whether it was thinned to keep a huge run quick."""
    table, count = result.estimates, len(result.problem.objectives)
    feasible = table["feasible"].to_numpy(dtype=bool, copy=True)
    rows = np.flatnonzero(feasible)
    stride = math.ceil(len(rows) / _MOST_SIFTED) if count > 3 else 1
    feasible[np.delete(rows, slice(None, None, stride))] = False
    history = FrontHistory.of(
        minimized(result.problem, table), feasible, table.index.to_numpy() + 1
    )
    step = math.ceil(len(history.spent) / _MOST_MEASURED) if count > 1 else 1
    return FrontHistory(history.objectives[::step], history.spent[::step]), max(stride, step) > 1


def convergence_figure(result: RunData, growth: Convergence) -> dict[str, Any]:
    """The curve, with the last quarter shaded."""
    problem, total = result.problem, int(growth.evaluations[-1])
    values = growth.values
    axis: dict[str, Any]
    if len(problem.objectives) == 1:
        axis = {"title": {"text": "best " + axis_title(problem, problem.objectives[0])}}
        if 0 < np.nanmin(values) < np.nanmax(values) / 100:
            axis |= {"type": "log", "exponentformat": "power"}
    else:
        values = 100 * values
        axis = {"title": {"text": "hypervolume (% of final)"}, "range": [0, 103]}
    curve = {"type": "scatter", "x": growth.evaluations, "y": values, "mode": "lines+markers"}
    curve |= {"line": {"color": BLUE}, "marker": {"size": 4}}
    quarter = {"type": "rect", "x0": growth.late, "x1": total, "y0": 0, "y1": 1, "yref": "paper"}
    quarter |= {"fillcolor": WASH, "line": {"width": 0}, "layer": "below"}
    quarter["label"] = {
        "text": "last quarter",
        "textposition": "middle center",
        "font": {"size": 11},
    }
    return {
        "data": [curve],
        "layout": page_layout(
            xaxis={"title": {"text": "evaluations"}, "range": [0, total * 1.01]},
            yaxis=axis,
            shapes=[quarter],
            height=300,
            margin={"l": 60, "r": 10, "t": 10, "b": 45},
        ),
    }
