"""Figures of the fits: predictions, effects and residuals. `surfaces` draws the fits themselves."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from optfw.experiments import statistics
from optfw.experiments.coding import take
from optfw.experiments.model import TableModel
from optfw.plotting import LineChart, colours, escape

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_MOST_EFFECTS = 15
_SIGNIFICANT = 0.05


def titled(model: TableModel, name: str) -> str:
    """A factor's or a response's name, with its unit."""
    unit = model.trials.units.get(name)
    return f"{name} ({unit})" if unit else name


def across(panels: int) -> int:
    """How many panels stand in a row."""
    return 2 if panels == 4 else 3


def fitted_values(model: TableModel, name: str) -> np.ndarray:
    """The fit at each trial that has a result, with the shift of the trial's block."""
    fit = model.fits[name]
    return np.asarray(fit(take(model.trials.settings, fit.observed.rows)) + fit.shifts)


def _points(model: TableModel, name: str) -> dict[str, object]:
    labels = [escape(model.trials.labels[row]) for row in model.fits[name].observed.rows]
    return {"mode": "markers", "text": labels}


def parity(model: TableModel, responses: Sequence[str]) -> "Figure":
    """Each response's predictions against its measurements."""
    titles = [titled(model, name) for name in responses]
    axes = [(f"measured {title}", f"predicted {title}") for title in titles]
    chart = LineChart("", axes, across=across(len(axes)))
    for panel, name in enumerate(responses):
        fit, points = model.fits[name], _points(model, name)
        measured = fit.observed.values
        ends = [measured.min(), measured.max()]
        chart.add("", ends, ends, panel, line_width=1)
        chart.add("fitted", measured, fitted_values(model, name), panel, **points)
        points["marker_symbol"] = "circle-open"
        chart.add("left out of the fit", measured, fit.left_out, panel, **points)
    return chart.figure


def effects(model: TableModel, responses: Sequence[str]) -> "Figure | None":
    """The clearest effects, each with its confidence interval."""
    fitted = {name: model.fits[name].regression for name in responses}
    found = {name: statistics.effects(one)[:_MOST_EFFECTS] for name, one in fitted.items() if one}
    if not (found := {name: rows for name, rows in found.items() if rows}):
        return None
    axes = [(f"effect on {titled(model, name)}", "") for name in found]
    chart = LineChart("Effects, with 95 % confidence intervals", axes)
    for panel, rows in enumerate(found.values()):
        terms = [escape(str(row["term"])) for row in rows]
        sizes, highs, p = (
            np.array([row[k] for row in rows]) for k in ("effect", "high", "p_value")
        )
        chart.add("", np.zeros(len(terms)), terms, panel, line_width=1, hoverinfo="skip")
        kinds = {
            f"p < {_SIGNIFICANT}": (p < _SIGNIFICANT, colours.BLUE),
            "could be chance": (p >= _SIGNIFICANT, colours.GREY),
            "no trials left to test it": (np.isnan(p), colours.ORANGE),
        }
        for label, (mask, colour) in kinds.items():
            if mask.any():
                bars = {"array": (highs - sizes)[mask], "color": colour}
                style = {"mode": "markers", "marker_color": colour, "marker_size": 8}
                chart.add(label, sizes[mask], np.array(terms)[mask], panel, error_x=bars, **style)
    return chart.figure.update_yaxes(type="category", autorange="reversed", automargin=True)


def residuals(model: TableModel, responses: Sequence[str]) -> "Figure | None":
    """Residuals against the fit and the order of the rows, and their normal probability plot."""
    from scipy.special import ndtri

    if not (shown := [name for name in responses if model.fits[name].predictor.freedom]):
        return None
    axes = [
        (horizontal, f"residual of {titled(model, name)}" if place == 0 else "")
        for name in shown
        for place, horizontal in enumerate([f"fitted {name}", "order in the table", "normal score"])
    ]
    chart = LineChart("Residuals", axes, across=3)
    for row, name in enumerate(shown):
        fitted, observed = fitted_values(model, name), model.fits[name].observed
        errors = observed.values - fitted
        scores = ndtri((errors.argsort().argsort() + 0.625) / (len(errors) + 0.25))  # Blom's
        for place, x in enumerate([fitted, observed.rows + 1, scores]):
            ends = np.array([x.min(), x.max()])
            guide = ends * (errors @ scores / (scores @ scores) if place == 2 else 0.0)
            chart.add("", ends, guide, 3 * row + place, line_width=1, hoverinfo="skip")
            chart.add("trial", x, errors, 3 * row + place, **_points(model, name))
    return chart.figure.update_layout(showlegend=False)
