"""The figures of a sweep: curves along one variable, maps over two."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from optfw.evaluation.problem import Problem
from optfw.evaluation.table import MARGIN
from optfw.plotting import axis_title, escape, figure, panels
from optfw.plotting.colours import BLUE, GREEN, INK, LIGHT_BLUE, ORANGE, PALETTE, RED, SLATE, WASH
from optfw.problem.space import Columns
from optfw.problem.variables import Choice, Real

# Blue and green are left to the map and the feasible designs.
_LIMIT_COLOURS = (RED, *PALETTE[3:5], *PALETTE[6:10])
_SHADES = [[0, WASH], [1, LIGHT_BLUE]]


def curves(
    problem: Problem, design: Mapping[str, Any], axes: Columns, outputs: Columns, result: Columns
) -> dict[str, Any]:
    """One panel for each output, drawn bold where the design is feasible."""
    ((name, values),) = axes.items()
    x, axis = _axis(problem, name, values)
    mode = "lines" if _is_real(problem, name) else "markers"
    chart = panels(f"Sweep of {name}", len(outputs), share_x=True)
    for row, (output, y) in enumerate(outputs.items(), start=1):
        style = {"mode": mode, "showlegend": row == 1, "row": row, "col": 1}
        faint = {"color": SLATE, "dash": "dot", "width": 1.5}
        chart.add_scatter(x=x, y=y, name="infeasible", line=faint, legendgroup="all", **style)
        chart.add_scatter(
            x=x,
            y=np.where(result["feasible"], y, np.nan),
            name="feasible",
            line={"color": BLUE, "width": 4},
            legendgroup="feasible",
            **style | {"mode": mode if mode == "markers" else "lines+markers"},
        )
        chart.update_yaxes(title=axis_title(problem, output), row=row)
    if axis["type"] != "category":
        chart.add_vline(design[name], line={"color": ORANGE, "width": 1.5})
    chart.update_xaxes(type=axis["type"]).update_xaxes(title=axis["title"], row=len(outputs))
    return {"curves": chart}


def maps(
    problem: Problem, design: Mapping[str, Any], axes: Columns, outputs: Columns, result: Columns
) -> dict[str, Any]:
    """A map of each output, with the limits of the constraints and the feasible designs."""
    (x, x_axis), (y, y_axis) = (_axis(problem, name, values) for name, values in axes.items())
    smooth, shape = all(_is_real(problem, name) for name in axes), (len(y), len(x))
    rows, columns = np.nonzero(result["feasible"].reshape(shape))
    here = [_axis(problem, name, np.array([design[name]]))[0] for name in axes]
    overlay = [
        *(_limits(problem, x, y, result) if smooth else []),
        _markers("feasible", x[columns], y[rows], color=GREEN, size=max(3, 90 // max(shape))),
        _markers("this design", *here, color=ORANGE, size=13, symbol="star", line={"width": 1}),
    ]
    figures = {}
    for name, values in outputs.items():
        field: dict[str, Any] = {
            "type": "contour" if smooth else "heatmap",
            "x": x,
            "y": y,
            "z": values.reshape(shape),
            "colorscale": _SHADES,
            "name": "",
            "colorbar": {"title": {"text": axis_title(problem, name), "side": "right"}},
        }
        if smooth:
            field |= {
                "contours": {"showlabels": True, "labelfont": {"color": INK}},
                "line": {"color": LIGHT_BLUE},
            }
        unit = f" ({problem.units[name]})" if problem.units.get(name) else ""
        figures[name] = figure(
            f"{name}{unit}, and where the design is feasible",
            [field, *overlay],
            xaxis=x_axis | _extent(x, x_axis, smooth),
            yaxis=y_axis | _extent(y, y_axis, smooth),
            legend={"orientation": "h", "y": -0.18},
        )
    return figures


def _limits(
    problem: Problem, x: np.ndarray, y: np.ndarray, result: Columns
) -> list[dict[str, Any]]:
    """A line where each constraint's margin is zero, if it is anywhere."""
    lines: list[dict[str, Any]] = []
    for name in problem.constraints:
        margin = result[MARGIN + name].reshape(len(y), len(x))
        if (margin < 0).any() and (margin >= 0).any():
            lines.append(
                {
                    "type": "contour",
                    "x": x,
                    "y": y,
                    "z": margin,
                    "name": escape(name),
                    "contours": {"start": 0, "end": 0, "size": 1, "coloring": "none"},
                    "line": {
                        "color": _LIMIT_COLOURS[len(lines) % len(_LIMIT_COLOURS)],
                        "width": 1.5,
                    },
                    "showlegend": True,
                    "hoverinfo": "skip",
                }
            )
    return lines


def _markers(name: str, x: np.ndarray, y: np.ndarray, **marker: Any) -> dict[str, Any]:
    return {"type": "scatter", "mode": "markers", "name": name, "x": x, "y": y, "marker": marker}


def _is_real(problem: Problem, name: str) -> bool:
    return any(isinstance(v, Real) and v.name == name for v in problem.variables)


def _axis(problem: Problem, name: str, values: np.ndarray) -> tuple[np.ndarray, dict[str, Any]]:
    variable = next(v for v in problem.variables if v.name == name)
    kind = "log" if isinstance(variable, Real) and variable.log else "linear"
    if isinstance(variable, Choice):
        kind, values = "category", np.array(list(map(escape, values.tolist())))
    return values, {"title": axis_title(problem, name), "type": kind}


def _extent(values: np.ndarray, axis: Mapping[str, Any], smooth: bool) -> dict[str, Any]:
    """Markers would otherwise pad the axes beyond the map."""
    if not smooth:
        return {}
    ends = values[[0, -1]]
    return {"range": (np.log10(ends) if axis["type"] == "log" else ends).tolist()}
