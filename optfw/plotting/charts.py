"""The look that the figures of the general analyses share."""

from collections.abc import Sequence
from html import escape
from typing import Any

import numpy as np

from optfw.problem.problem import Problem

BLUE, ORANGE, GREY = "#1f6fb2", "#d9622b", "#6b7280"
SHADE = "rgba(107, 114, 128, 0.25)"


def label(problem: Problem, name: str) -> str:
    """An axis title with its unit. plotly reads markup, so the user's text is escaped."""
    unit = problem.units.get(name)
    return escape(f"{name} ({unit})" if unit else name, quote=False)


def plain_text(names: Sequence[Any]) -> list[str]:
    return [escape(str(name), quote=False) for name in names]


def figure(title: str, traces: Sequence[Any] = (), **layout: Any) -> Any:
    import plotly.graph_objects as go

    colours = [BLUE, ORANGE, "#15803d", "#9467bd", GREY, "#17becf"]
    look = {"template": "plotly_white", "title": title, "colorway": colours}
    return go.Figure(list(traces), look | layout)


def panels(title: str, count: int, across: int = 1, height: int = 220, **options: Any) -> Any:
    """An empty figure of `count` panels, `across` to a row."""
    from plotly.subplots import make_subplots

    rows = -(-count // across)
    grid = make_subplots(rows, min(across, count), **options)
    return grid.update_layout(
        template="plotly_white", title=title, height=max(420, 140 + height * rows)
    )


def matrix_figure(
    title: str, shades: np.ndarray, texts: Any, rows: Sequence[str], columns: Sequence[str]
) -> Any:
    """A labelled matrix, each cell shaded from -1 (orange) to 1 (blue)."""
    cells = {
        "type": "heatmap",
        "z": shades,
        "x": plain_text(columns),
        "y": plain_text(rows),
        "text": texts,
        "texttemplate": "%{text}",
        "hovertemplate": "%{y} by %{x}: %{text}<extra></extra>",
        "colorscale": [[0, ORANGE], [0.5, "#f7f7f7"], [1, BLUE]],
        "zmin": -1,
        "zmax": 1,
        "xgap": 3,
        "ygap": 3,
        "showscale": False,
    }
    return figure(
        title,
        [cells],
        xaxis={"type": "category", "showgrid": False, "automargin": True},
        yaxis={"type": "category", "autorange": "reversed", "showgrid": False, "automargin": True},
        height=max(360, 180 + 36 * len(rows)),
    )
