"""The plot layout that both plasticity problems use."""

from html import escape
from typing import Any

_COLOURS = (
    "#1f77b4",
    "#d62728",
    "#2ca02c",
    "#9467bd",
    "#ff7f0e",
    "#17becf",
    "#8c564b",
    "#7f7f7f",
)


class Panels:
    """Plots in a grid, two to a row, each given as (x title, y title). One name, one colour."""

    def __init__(self, title: str, *axes: tuple[str, str], heights: Any = None) -> None:
        from plotly.subplots import make_subplots

        self._columns = min(len(axes), 2)
        self.figure = make_subplots(
            -(-len(axes) // 2),
            self._columns,
            horizontal_spacing=0.11,
            vertical_spacing=0.16,
            row_heights=heights,
        )
        self.figure.update_layout(template="plotly_white", title=title, margin={"t": 70, "b": 60})
        for panel, (x, y) in enumerate(axes):
            self.figure.update_xaxes(title_text=x, **self._place(panel))
            self.figure.update_yaxes(title_text=y, exponentformat="e", **self._place(panel))
        self._colours: dict[str, str] = {}

    def add(self, panel: int, name: str, x: Any, y: Any, style: str = "solid") -> None:
        """`style` is "points", or a line's dash."""
        first = name not in self._colours
        colour = self._colours.setdefault(name, _COLOURS[len(self._colours) % len(_COLOURS)])
        points = style == "points"
        self.figure.add_scatter(
            x=x,
            y=y,
            name=escape(name, quote=False),
            legendgroup=name,
            showlegend=first,
            mode="markers" if points else "lines",
            line={"color": colour, "width": 1.6, "dash": "solid" if points else style},
            marker={"color": colour, "size": 8, "symbol": "circle-open", "line_width": 1.5},
            **self._place(panel),
        )

    def _place(self, panel: int) -> dict[str, int]:
        return {"row": panel // self._columns + 1, "col": panel % self._columns + 1}
