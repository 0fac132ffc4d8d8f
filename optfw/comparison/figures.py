"""The figures of a comparison: curves, attainment surfaces and the spread of runs."""

from typing import TYPE_CHECKING, Any

import numpy as np
import plotly.graph_objects as go

from optfw.comparison.scores import Scores
from optfw.errors import InputError, check_known
from optfw.plotting import axis_title, escape
from optfw.plotting.colours import series, translucent
from optfw.report.rendering import page_layout

if TYPE_CHECKING:
    import pandas as pd


GAP_FLOOR = 1e-4
_MOST_CORNERS = 300
_HEIGHT = 380


def plot_comparison(comparison: Scores, problem: str | None, kind: str) -> go.Figure:
    """One figure of one problem; by default of the first."""
    label = next(iter(comparison.problems)) if problem is None else problem
    check_known("problem", [label], comparison.problems)
    check_known("kind of plot", [kind], ["curves", "attainment", "runs"])
    if kind != "attainment":
        return go.Figure((curves_figure if kind == "curves" else runs_figure)(comparison, label))
    figures = attainment_figures(comparison, label)
    if not figures:
        raise InputError("an attainment surface needs two objectives and a feasible design")
    return go.Figure(figures[0])


def driver_colours(comparison: Scores) -> dict[str, str]:
    """The colour that each driver has in every figure."""
    return {driver: series(k) for k, driver in enumerate(comparison.drivers)}


def curves_figure(comparison: Scores, problem: str) -> dict[str, Any]:
    """The median gap against evaluations, in a band between its quartiles."""
    table, traces = comparison.curves, []
    for driver, colour in driver_colours(comparison).items():
        rows = table[(table["problem"] == problem) & (table["driver"] == driver)]
        x = rows["evaluations"].to_numpy()
        low, middle, high = (_per_cent(rows[name]) for name in ("gap_q1", "gap", "gap_q3"))
        traces += [_band(driver, colour, (x, low), (x, high)), _line(driver, colour, (x, middle))]
    axes = {
        "xaxis": {"title": {"text": "evaluations"}, "rangemode": "tozero"},
        "yaxis": _gap_axis(),
    }
    return {"data": traces, "layout": page_layout(height=_HEIGHT, **axes)}


def runs_figure(comparison: Scores, problem: str) -> dict[str, Any]:
    """Every run's final gap."""
    table, traces = comparison.runs, []
    for driver, colour in driver_colours(comparison).items():
        rows = table[(table["problem"] == problem) & (table["driver"] == driver)]
        gaps = _per_cent(rows["gap"])
        # plotly defines quartiles differently, so give it those that the tables show.
        q1, median, q3 = np.quantile(gaps, [0.25, 0.5, 0.75])
        traces.append(
            {
                "type": "box",
                **{"x": [escape(driver)], "y": [gaps.tolist()]},
                **{"q1": [q1], "median": [median], "q3": [q3]},
                "name": escape(driver),
                "text": [[f"seed {seed}" for seed in rows["seed"]]],
                **{"boxpoints": "all", "pointpos": 0, "jitter": 0.5, "hoveron": "points"},
                "marker": {"color": colour},
                "line": {"width": 1},
                "fillcolor": translucent(colour, 0.12),
            }
        )
    axes = {"xaxis": {"type": "category"}, "yaxis": _gap_axis()}
    return {"data": traces, "layout": page_layout(height=_HEIGHT, showlegend=False, **axes)}


def attainment_figures(comparison: Scores, label: str) -> list[dict[str, Any]]:
    """For each pair of objectives, what half the runs reach, in a band from a quarter to three."""
    problem, table = comparison.problems[label], comparison.attainment
    scales = comparison.scales[comparison.scales["problem"] == label].set_index("objective")
    figures = []
    own = table[table["problem"] == label]
    for names, surfaces in own.groupby(["x_objective", "y_objective"], sort=False):
        signs = np.array([-1 if name in problem.maximize else 1 for name in names])
        best, worst = (
            scales.loc[list(names), end].to_numpy(float) * signs for end in ("zero", "one")
        )
        points = surfaces[["x", "y"]].to_numpy(float) * signs
        # The view holds the best known front, and the start of each median that lies beyond it.
        medians = surfaces[surfaces["surface"] == "median"]
        for _, rows in medians.groupby("driver"):
            scaled = (rows[["x", "y"]].to_numpy(float) * signs - best) / (worst - best)
            worst = np.maximum(worst, best + scaled[scaled.max(axis=1).argmin()] * (worst - best))
        pad = 0.05 * (worst - best)
        far = np.maximum(points.max(axis=0), worst + 2 * pad)
        traces = []
        for driver, colour in driver_colours(comparison).items():
            rows = surfaces[surfaces["driver"] == driver]
            q1, median, q3 = (
                _stairs(rows[rows["surface"] == name], signs, far)
                for name in ("q1", "median", "q3")
            )
            traces += [_band(driver, colour, q1, q3), _line(driver, colour, median)]
        ranges = np.sort(np.array([best - pad, worst + 2 * pad]) * signs, axis=0).T.tolist()
        axes = {
            f"{axis}axis": {"title": {"text": axis_title(problem, str(name))}, "range": view}
            | {"zeroline": False, "exponentformat": "e"}
            for axis, name, view in zip("xy", names, ranges, strict=True)
        }
        figures.append({"data": traces, "layout": page_layout(height=_HEIGHT, **axes)})
    return figures


def _stairs(corners: "pd.DataFrame", signs: np.ndarray, far: np.ndarray) -> np.ndarray:
    """The x and y of the edge of what these corners dominate, out to the far corner."""
    points = corners[["x", "y"]].to_numpy(float) * signs
    if not len(points):
        return (far * signs)[:, None]
    points = points[np.argsort(points[:, 0])]
    points = points[np.unique(np.linspace(0, len(points) - 1, _MOST_CORNERS).round().astype(int))]
    x = np.append(np.repeat(points[:, 0], 2), far[0])
    y = np.insert(np.repeat(points[:, 1], 2), 0, far[1])
    return np.array([x, y]) * signs[:, None]


def _band(driver: str, colour: str, one: Any, other: Any) -> dict[str, Any]:
    x, y = (
        np.concatenate([a, b[::-1]]).astype(np.float64) for a, b in zip(one, other, strict=True)
    )
    return {
        **{"type": "scatter", "mode": "lines", "x": x, "y": y, "fill": "toself"},
        **{"fillcolor": translucent(colour, 0.18), "line": {"width": 0}},
        **{"legendgroup": driver, "showlegend": False, "hoverinfo": "skip"},
    }


def _line(driver: str, colour: str, points: Any) -> dict[str, Any]:
    return {
        **{"type": "scatter", "mode": "lines", "x": points[0], "y": points[1]},
        **{"name": escape(driver), "legendgroup": driver, "showlegend": True},
        "line": {"color": colour, "width": 2},
    }


def _per_cent(gaps: "pd.Series") -> np.ndarray:
    return 100 * np.maximum(gaps.to_numpy(dtype=float), GAP_FLOOR)


def _gap_axis() -> dict[str, Any]:
    ticks = [step * 10.0**power for power in range(-2, 2) for step in (1, 2, 5)] + [100.0]
    return {
        "title": {"text": "gap in hypervolume (%)"},
        "type": "log",
        "tickvals": ticks,
        "ticktext": [f"{tick:g}" for tick in ticks],
    }
