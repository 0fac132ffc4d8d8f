"""Line charts stacked on one horizontal axis, as spectra and responses are drawn."""

from collections.abc import Sequence
from html import escape
from typing import Any

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555", "#8C564B")


def stacked(title: str, x_title: str, y_titles: Sequence[str], **subplots: Any) -> Any:
    """An empty figure with one panel for each of `y_titles`."""
    from plotly.subplots import make_subplots

    rows = len(y_titles)
    figure = make_subplots(rows=rows, shared_xaxes=True, vertical_spacing=0.06, **subplots)
    figure.update_layout(template="plotly_white", title=title, margin={"t": 60, "b": 55})
    figure.update_xaxes(title_text=x_title, row=rows, col=1)
    for row, y_title in enumerate(y_titles, start=1):
        figure.update_yaxes(title_text=y_title, row=row, col=1)
    return figure


def draw(figure: Any, x: Any, y: Any, name: str, colour: int, row: int = 1, **style: Any) -> None:
    """Add a line. Traces of one name share one entry in the legend."""
    name, shade = escape(name, quote=False), COLOURS[colour % len(COLOURS)]
    trace = {
        "mode": "lines",
        "line_color": shade,
        "marker_color": shade,
        "showlegend": all(other.name != name for other in figure.data),
        **style,
    }
    figure.add_scatter(x=x, y=y, name=name, legendgroup=name, row=row, col=1, **trace)
