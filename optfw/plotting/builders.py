"""Figures in the shared style: plain, in panels, of lines, and of a matrix."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from optfw.plotting.colours import BLUE, GREY, ORANGE, WASH, series
from optfw.plotting.style import escape, layout

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


def figure(title: str, traces: Sequence[object] = (), **changes: object) -> "Figure":
    """A figure with a `title`, plotly `traces` or their dicts, and `changes` to its layout.

    >>> figure("Mass", [{"type": "bar", "y": [3, 1]}], height=300).data[0].y
    (3, 1)
    """
    from plotly.graph_objects import Figure

    return Figure(list(traces), layout(title=escape(title), **changes))


def panels(
    title: str,
    count: int,
    *,
    across: int = 1,
    height: int = 220,
    titles: Sequence[str] = (),
    share_x: bool = False,
    share_y: bool = False,
) -> "Figure":
    """An empty figure with a grid of panels.

    Args:
        title: of the whole figure.
        count: how many panels there are.
        across: how many stand in a row.
        height: of a row, in pixels.
        titles: one for each panel.
        share_x: the panels of a column have one horizontal axis.
        share_y: the panels of a row have one vertical axis.

    >>> panels("Loads", 4, across=2).add_scatter(y=[1, 2], row=2, col=1).data[0].yaxis
    'y3'
    """
    from plotly.subplots import make_subplots

    rows, names = math.ceil(count / across), [escape(name) for name in titles]
    grid = make_subplots(rows, min(across, count), share_x, share_y, subplot_titles=names)
    return grid.update_layout(layout(title=escape(title), height=max(420, 140 + height * rows)))


class LineChart:
    """Panels of lines and points. A name has one colour and one legend entry in all of them.

    Args:
        title: of the whole figure.
        axes: for each panel, the titles of its horizontal and vertical axes.
        across: how many panels stand in a row.
        share_x: the panels of a column have one horizontal axis, titled at the bottom.

    Attributes:
        figure: the plotly figure.

    >>> chart = LineChart("Response", [("Hz", "gain"), ("Hz", "phase")], share_x=True)
    >>> chart.add("model", [1, 2], [3, 4])
    >>> chart.add("model", [1, 2], [0, 90], panel=1, line_dash="dot")
    >>> [trace.showlegend for trace in chart.figure.data]
    [True, False]
    """

    def __init__(
        self, title: str, axes: Sequence[tuple[str, str]], *, across: int = 1, share_x: bool = False
    ) -> None:
        self.figure = panels(title, len(axes), across=across, height=300, share_x=share_x)
        self._across = across
        self._colours: dict[str, str] = {}
        for panel, (x, y) in enumerate(axes):
            if not share_x or panel + across >= len(axes):
                self.figure.update_xaxes(title_text=escape(x), **self._place(panel))
            self.figure.update_yaxes(title_text=escape(y), **self._place(panel))

    def add(self, name: str, x: ArrayLike, y: ArrayLike, panel: int = 0, **style: object) -> None:
        """Draw the series `name` through `x` and `y`, in a `panel` counted from 0.

        `style` sets properties of plotly's scatter trace, such as `mode="markers"`. A series with
        an empty name is a guide: it is grey and has no legend entry.
        """
        first = bool(name) and name not in self._colours
        colour = self._colours.setdefault(name, series(len(self._colours))) if name else GREY
        trace = {"mode": "lines", "line_color": colour, "marker_color": colour, "showlegend": first}
        self.figure.add_scatter(
            x=x,
            y=y,
            name=escape(name),
            **{"legendgroup": name} | trace | style | self._place(panel),
        )

    def _place(self, panel: int) -> dict[str, int]:
        return {"row": panel // self._across + 1, "col": panel % self._across + 1}


def matrix_figure(
    title: str,
    shades: ArrayLike,
    texts: Sequence[Sequence[str]],
    rows: Sequence[str],
    columns: Sequence[str],
) -> "Figure":
    """A labelled matrix.

    Args:
        title: of the figure.
        shades: for each cell, from -1 (orange) to 1 (blue).
        texts: what each cell shows.
        rows: their names, from the top.
        columns: their names, from the left.

    >>> matrix_figure("Slopes", [[1, -0.5]], [["2", "-1"]], ["mass"], ["d", "n"]).data[0].x
    ('d', 'n')
    """
    cells = {
        "type": "heatmap",
        "z": shades,
        "x": [escape(name) for name in columns],
        "y": [escape(name) for name in rows],
        "text": [[escape(text) for text in row] for row in texts],
        "texttemplate": "%{text}",
        "hovertemplate": "%{y} by %{x}: %{text}<extra></extra>",
        "colorscale": [[0, ORANGE], [0.5, WASH], [1, BLUE]],
        **{"zmin": -1, "zmax": 1, "xgap": 3, "ygap": 3, "showscale": False},
    }
    axis = {"type": "category", "showgrid": False, "automargin": True}
    height = max(360, 180 + 36 * len(rows))
    return figure(title, [cells], xaxis=axis, yaxis=axis | {"autorange": "reversed"}, height=height)
