"""The front as a plotly figure: in two or three dimensions, or as a scatter matrix.

Each trace names its group and columns in `meta`, so that the report's script can link the views.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import plotly.graph_objects as go

from optfw.decision.pick import pick
from optfw.errors import InputError, check_known
from optfw.plotting import escape
from optfw.plotting.colours import BLUE, GREY, INK, LIGHT_RED, LINE, ORANGE, RED, SLATE
from optfw.report.columns import EVALUATION, Column, columns_of, leading_groups
from optfw.report.plotted_rows import MOST_IN_MATRIX, PlottedRows, rows_to_plot
from optfw.report.rendering import page_layout
from optfw.run.data import RunData

_KINDS = ("2d", "3d", "matrix")
_WHITE_EDGE = {"color": "white", "width": 1}
_MARKERS: dict[str, dict[str, Any]] = {
    "infeasible": {"color": LIGHT_RED, "size": 5, "opacity": 0.6},
    "dominated": {"color": GREY, "size": 5, "opacity": 0.6},
    "unconfirmed": {"color": SLATE, "size": 6, "symbol": "circle-open"},
    "front": {"color": BLUE, "size": 7},
    "baseline": {"color": INK, "size": 12, "symbol": "diamond", "line": _WHITE_EDGE},
    "recommended": {"color": ORANGE, "size": 18, "symbol": "star", "line": _WHITE_EDGE},
}
_MOST_BASELINES_NAMED = 8
_BEHIND = ("dominated", "unconfirmed")


def plot(
    result: RunData,
    *,
    kind: str | None = None,
    x: str | None = None,
    y: str | None = None,
    z: str | None = None,
    color: str | None = None,
) -> go.Figure:
    """The front, with the baselines and the recommended design marked.

    Args:
        kind: "2d", "3d" or "matrix"; by default the one that suits the number of objectives.
        x, y, z: any columns of the result tables, in place of the first objectives.
        color: a column by which to colour the front.
    """
    keep = [pick(result)["row"]] if len(result.front) else []
    shown = rows_to_plot(result, keep)
    front_plot = FrontPlot(shown, keep[0] if keep else None)
    given = {axis: name for axis, name in {"x": x, "y": y, "z": z}.items() if name is not None}
    check_known(
        "column", [*given.values(), *([] if color is None else [color])], front_plot.columns
    )
    if kind is None:
        kind = "3d" if z else "2d" if given else front_plot.kinds()[0]
    check_known("kind of plot", [kind], _KINDS)
    if (kind == "matrix" and given) or (kind == "2d" and z):
        raise InputError(
            f"a {kind} plot has no use for {', '.join(given if kind != '2d' else 'z')}"
        )
    figure = go.Figure(front_plot.figure(kind, given, color))
    if shown.thinned:
        figure.update_layout(title={"text": shown.thinned, "font": {"size": 10}, "y": 0.99})
    return figure


class FrontPlot:
    """The views of the plotted rows. With `empty`, the page's script fills in the traces."""

    def __init__(self, shown: PlottedRows, recommended: int | None, empty: bool = False) -> None:
        self.shown, self.empty = shown, empty
        self.columns = columns_of(shown)
        self.members = {group: shown.positions(group) for group in _MARKERS}
        if recommended is not None:
            self.members["recommended"] = np.array([shown.rows.index(recommended)])
        self.main = leading_groups(shown)[0]

    def kinds(self) -> list[str]:
        """The views that suit the number of objectives, the best first."""
        count = len(self.shown.problem.objectives)
        return ["2d"] if count < 3 else ["matrix", "3d", "2d"] if count == 3 else ["matrix", "2d"]

    def default_axes(self) -> dict[str, str]:
        """The columns on the axes until the reader chooses others."""
        names = [name for name in self.shown.problem.objectives if self.columns[name].drawable]
        if self.main == "infeasible":
            names.insert(1, "violation")
        names = [EVALUATION, *names] if len(names) < 2 else names
        return dict(zip("xyz", names, strict=False))

    def figure(self, kind: str, axes: Mapping[str, str], colour: str | None) -> dict[str, Any]:
        """A figure as plotly's data."""
        axes = {**self.default_axes(), **axes}
        if kind == "matrix":
            traces, changes = self._matrix(colour)
        elif kind == "3d":
            if "z" not in axes:
                raise InputError("a 3d plot needs a third column: give z")
            traces = self._traces(axes, colour, "3d")
            scene = {f"{a}axis": self.columns[name].axis(False) for a, name in axes.items()}
            # The camera looks from above along the worst-to-best diagonal, to face the front.
            up = {a: 1 if self.columns[n].goal == "higher" else -1 for a, n in axes.items()}
            eye = {"x": 1.6 * up["x"] * up["z"], "y": 1.25 * up["y"] * up["z"], "z": 0.75}
            camera = {"eye": eye, "center": {"z": -0.17}}
            changes = {"scene": {**scene, "aspectmode": "cube", "camera": camera}}
            changes["margin"] = {"l": 0, "r": 0, "t": 30, "b": 0}
        else:
            flat = {axis: axes[axis] for axis in "xy"}
            traces = self._traces(flat, colour, "2d")
            changes = {f"{a}axis": self.columns[name].axis() for a, name in flat.items()}
        if colour is not None:
            changes["coloraxis"] = self.colour_axis(self.columns[colour])
        return {"data": traces, "layout": page_layout(**changes)}

    def colour_axis(self, column: Column) -> dict[str, Any]:
        """The colour scale of a column, over the designs that are coloured."""
        return column.colour_axis(self.members[self.main])

    def _matrix(self, colour: str | None) -> tuple[list[dict[str, Any]], dict[str, Any]]:
        names = self.shown.problem.objectives[:MOST_IN_MATRIX]
        if len(names) < 2:
            raise InputError("a scatter matrix needs two objectives or more")
        side, gap = len(names) - 1, 0.02
        width = (1 - gap * (side - 1)) / side
        traces: list[dict[str, Any]] = []
        changes: dict[str, Any] = {"height": max(500, 135 * side)}
        pairs = [(row, column) for row in range(side) for column in range(row + 1)]
        for panel, (row, column) in enumerate(pairs, start=1):
            suffix = str(panel) if panel > 1 else ""
            axes = {"x": names[column], "y": names[row + 1]}
            for trace in self._traces(axes, colour, "matrix"):
                traces.append(trace | {"xaxis": f"x{suffix}", "yaxis": f"y{suffix}"})
                traces[-1]["showlegend"] &= panel == 1
            for axis, other, place, outer in (
                ("x", "y", column, row == side - 1),
                ("y", "x", side - 1 - row, column == 0),
            ):
                start = place * (width + gap)
                settings = self.columns[axes[axis]].axis(False)
                title = settings["title"]["text"].replace(" (", "<br>(" if side > 2 else " (", 1)
                settings["title"] = {"text": title if outer else "", "font": {"size": 12}}
                changes[f"{axis}axis{suffix}"] = settings | {
                    "domain": [start, min(1.0, start + width)],
                    "anchor": other + suffix,
                    "showticklabels": outer,
                    "tickfont": {"size": 11},
                    "nticks": 6 if axis == "y" or side < 3 else 4,
                    "tickangle": 0,
                    **{"showline": True, "mirror": True, "linecolor": LINE},
                }
        return traces, changes

    def _traces(self, axes: dict[str, str], colour: str | None, kind: str) -> list[dict[str, Any]]:
        leading = leading_groups(self.shown)
        traces = []
        for group, positions in self.members.items():
            if not len(positions):
                continue
            hidden = group == "infeasible" or (group in _BEHIND and kind != "2d")
            trace: dict[str, Any] = {
                "type": "scatter3d" if kind == "3d" else "scatter",
                "mode": "markers",
                "name": self._legend(group),
                "legendgroup": group,
                "showlegend": True,
                "visible": "legendonly" if hidden and group not in leading else True,
                "marker": self._marker(group, kind, colour),
                "meta": {"group": group, "axes": axes},
                "hoverinfo": "text",
            }
            if group == "baseline" and kind != "matrix" and len(positions) <= _MOST_BASELINES_NAMED:
                trace["text"] = [self._baseline_label(position) for position in positions]
                trace |= {"mode": "markers+text", "textposition": "top right"}
                trace |= {"cliponaxis": False} if kind == "2d" else {}
            if not self.empty:
                trace |= {axis: self.columns[n].values[positions] for axis, n in axes.items()}
                trace["hovertext"] = [self._hover(position, axes) for position in positions]
            if group == "recommended" and not self.empty:
                trace |= {
                    f"error_{a}": self.columns[name].error_bar(positions)
                    for a, name in axes.items()
                }
            if group in (self.main, "baseline") and self.shown.problem.noisy and not self.empty:
                for axis, name in axes.items():
                    trace[f"error_{axis}"] = self.columns[name].standard_error_bars(positions)
            traces.append(trace)
        return traces

    def _marker(self, group: str, kind: str, colour: str | None) -> dict[str, Any]:
        marker = dict(_MARKERS[group])
        if group == "dominated" and group in leading_groups(self.shown):
            marker |= {"color": SLATE, "size": 6}
        if group in ("front", "dominated", "infeasible") and len(self.members[group]) <= 40:
            marker |= {"size": marker["size"] + 4, "opacity": 1}
        marker["size"] *= {"2d": 1, "matrix": 0.7, "3d": 0.55}[kind]
        if kind == "3d" and group == "recommended":
            marker["symbol"] = "circle"
        if group == "baseline":
            feasible = self.shown.table["feasible"].iloc[self.members[group]]
            marker["color"] = [INK if met else RED for met in feasible]
        if group == self.main and colour is not None:
            values = [] if self.empty else self.columns[colour].values[self.members[group]]
            marker |= {"color": values, "coloraxis": "coloraxis"}
        return marker

    def _baseline_label(self, position: int) -> str:
        broken = not self.shown.table.at[position, "feasible"]
        return escape(str(self.shown.rows[position])[:40] + " (infeasible)" * broken)

    def _legend(self, group: str) -> str:
        if len(self.shown.problem.objectives) == 1:
            return {"front": "best", "dominated": "other feasible"}.get(group, group)
        return group

    def _hover(self, position: int, axes: dict[str, str]) -> str:
        row = self.shown.rows[position]
        main = [c.name for c in self.columns.values() if c.role in ("objective", "variable")]
        names = list(dict.fromkeys([*axes.values(), *main]))[:12]
        lines = [escape(f"{name}: {self.columns[name].text(position)}") for name in names]
        return "<br>".join([escape(f"row {row}" if isinstance(row, int) else row), *lines])
