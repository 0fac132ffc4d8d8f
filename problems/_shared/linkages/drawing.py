"""Linkages drawn to scale, still or animated, and their curves."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import cycle
from typing import Any

import numpy as np

from optfw import plotting
from optfw_problems._shared.annotations import Figure
from optfw_problems._shared.linkages.plane import Array

# Curves by the title of their axis, then by name.
Panels = Mapping[str, Mapping[str, Array]]
Trace = dict[str, Any]

_LINK_COLOURS, _CURVE_COLOURS = plotting.colours.PALETTE[:6], plotting.colours.PALETTE[6:]
_PATH_STYLES = (
    (plotting.colours.SLATE, "dot"),
    (plotting.colours.INK, "dash"),
    (plotting.colours.RED, "solid"),
)
_FRAMES = 72
_FRAME_MS = 50


@dataclass(frozen=True)
class View:
    """A linkage at several crank positions.

    Attributes:
        joints: each joint's positions; a single point is a pivot on the frame.
        links: the joints that each link connects, in order.
        sliders: the joints that slide.
        paths: up to three fixed lines, such as a guide or a coupler curve, the boldest last.
        axes: the titles of the axes, with their unit.
    """

    joints: Mapping[str, Array]
    links: Mapping[str, Sequence[str]]
    axes: tuple[str, str]
    sliders: Sequence[str] = ()
    paths: Mapping[str, Array] = field(default_factory=dict)

    def at(self, names: Sequence[str], position: int) -> np.ndarray:
        """Where some joints are at one crank position."""
        tracks = [self.joints[name] for name in names]
        return np.array([track[position] if np.ndim(track) else track for track in tracks])


def draw(title: str, views: Sequence[View], faint: Sequence[int] = ()) -> Figure:
    """A still drawing of the first position, with the `faint` positions behind it."""
    layout = _view_axes(views, (0.0, 1.0))
    behind = [
        trace | {"opacity": 0.3, "showlegend": False, "text": None}
        for position in faint
        for trace in _linkages(views, position)
    ]
    return _figure(title, [*_paths(views), *behind, *_linkages(views, 0)], layout)


def plot(title: str, x: Array, x_title: str, panels: Panels) -> Figure:
    """Curves in panels, one above the other."""
    layout = _panel_axes(panels, x_title, 1, (0.0, 1.0))
    return _figure(title, _curves(x, panels, 1), layout)


def animate(
    title: str, views: Sequence[View], angle: Array, panels: Panels, rest: float = 60.0
) -> Figure:
    """The linkage over the crank angles `angle` (deg), with a dot that follows each curve.

    Until it is played, it stands at the frame nearest to the angle `rest`.
    """
    angle = np.asarray(angle)
    positions = range(0, len(angle), max(1, len(angle) // _FRAMES))
    resting = int(abs(angle[positions] - rest).argmin())
    first = len(views) + 1
    layout = _view_axes(views, (0.0, 0.52))
    layout |= _panel_axes(panels, "crank angle (deg)", first, (0.64, 1.0))
    # A fixed range keeps the curves still when the dots reach their ends.
    layout[_axis("xaxis", len(views) + len(panels))]["range"] = [angle[0], angle[-1]]
    still = [*_paths(views), *_curves(angle, panels, first)]

    def moving(position: int) -> list[Trace]:
        return [*_linkages(views, position), *_dots(angle, panels, first, position)]

    start = moving(positions[resting])
    frames = [
        {
            "name": f"{angle[position]:.4g}",
            "traces": list(range(len(still), len(still) + len(start))),
            "data": [{"x": trace["x"], "y": trace["y"]} for trace in moving(position)],
        }
        for position in positions
    ]
    layout |= _controls([str(frame["name"]) for frame in frames], resting)
    return _figure(title, [*still, *start], layout, frames)


def _figure(
    title: str, traces: list[Trace], layout: dict[str, Any], frames: Sequence[Trace] = ()
) -> Figure:
    listed = set()
    for trace in traces:
        if trace["showlegend"]:
            trace["showlegend"] = trace["name"] not in listed
            trace["legendgroup"] = trace["name"]
            listed.add(trace["name"])
    layout = {"margin": {"t": 55, "l": 65, "r": 15}} | layout
    figure = plotting.figure(title, traces, **layout)
    figure.frames = frames
    return figure


def _trace(points: Array, axis: int, name: str, mode: str, **style: Any) -> Trace:
    points = np.round(np.asarray(points), 7)
    return {
        "x": points.real.tolist(),
        "y": points.imag.tolist(),
        "xaxis": _axis("x", axis),
        "yaxis": _axis("y", axis),
        "name": name,
        "mode": mode,
        "showlegend": mode == "lines",
        **style,
    }


def _axis(prefix: str, index: int) -> str:
    return prefix if index == 1 else f"{prefix}{index}"


def _linkages(views: Sequence[View], position: int) -> list[Trace]:
    names = dict.fromkeys(name for view in views for name in view.links)
    colours = dict(zip(names, cycle(_LINK_COLOURS)))
    traces = []
    for axis, view in enumerate(views, start=1):
        for name, ends in view.links.items():
            line = {"color": colours[name], "width": 4}
            traces.append(_trace(view.at(ends, position), axis, name, "lines", line=line))
        joints = list(view.joints)
        fixed = [np.ndim(view.joints[name]) == 0 for name in joints]
        sliding = [name in view.sliders for name in joints]
        marker = {
            "symbol": np.select([fixed, sliding], ["triangle-up", "square"], "circle").tolist(),
            "size": np.select([fixed, sliding], [13, 14], 8).tolist(),
            "color": np.where(fixed, plotting.colours.INK, "white").tolist(),
            "line": {"color": plotting.colours.INK, "width": 1.5},
            "opacity": 1,
        }
        style = {"marker": marker, "text": joints, "textposition": "top right"}
        traces.append(_trace(view.at(joints, position), axis, "joint", "markers+text", **style))
    return traces


def _paths(views: Sequence[View]) -> list[Trace]:
    return [
        _trace(points, axis, name, "lines", line={"color": colour, "dash": dash, "width": 1.5})
        for axis, view in enumerate(views, start=1)
        for (name, points), (colour, dash) in zip(view.paths.items(), cycle(_PATH_STYLES))
    ]


def _curves(x: Array, panels: Panels, first: int) -> list[Trace]:
    names = dict.fromkeys(name for curves in panels.values() if len(curves) > 1 for name in curves)
    colours = dict(zip(names, cycle(_CURVE_COLOURS)))
    return [
        _trace(x, axis, name, "lines", y=np.asarray(y, dtype=float))
        | {
            "line": {"color": colours.get(name, plotting.colours.INK)},
            "showlegend": name in colours,
        }
        for axis, curves in enumerate(panels.values(), start=first)
        for name, y in curves.items()
    ]


def _dots(x: Array, panels: Panels, first: int, position: int) -> list[Trace]:
    style = {"marker": {"color": _LINK_COLOURS[0], "size": 9}, "cliponaxis": False}
    return [
        _trace(np.full(len(curves), x[position]), axis, "now", "markers", **style)
        | {"y": [float(y[position]) for y in curves.values()]}
        for axis, curves in enumerate(panels.values(), start=first)
    ]


def _view_axes(views: Sequence[View], across: tuple[float, float]) -> dict[str, Any]:
    """Views one above the other at one scale, with room for every position."""
    clouds = [np.hstack([*view.joints.values(), *view.paths.values()]) for view in views]
    clouds = [cloud[np.isfinite(cloud)] for cloud in clouds]
    everything = np.hstack(clouds)
    border = 0.08 * max(np.ptp(everything.real), np.ptp(everything.imag))
    x_range = [everything.real.min() - border, everything.real.max() + border]
    y_ranges = [[cloud.imag.min() - border, cloud.imag.max() + border] for cloud in clouds]
    rows = _rows([high - low for low, high in y_ranges])
    layout = {}
    for axis, (view, y_range, row) in enumerate(zip(views, y_ranges, rows, strict=True), start=1):
        x, y = _axis_pair(axis, view.axes, across, row, last=axis == len(views))
        layout[_axis("xaxis", axis)] = x | {"range": x_range, "zeroline": False}
        layout[_axis("yaxis", axis)] = y | {
            "range": y_range,
            "zeroline": False,
            "scaleanchor": _axis("x", axis),
        }
    return layout


def _panel_axes(
    panels: Panels, x_title: str, first: int, across: tuple[float, float]
) -> dict[str, Any]:
    last = first + len(panels) - 1
    layout = {}
    for axis, (title, row) in enumerate(zip(panels, _rows([1] * len(panels)), strict=True), first):
        x, y = _axis_pair(axis, (x_title, title), across, row, last=axis == last)
        layout[_axis("xaxis", axis)] = x if axis == last else x | {"matches": _axis("x", last)}
        layout[_axis("yaxis", axis)] = y | {"exponentformat": "power", "ticklabelstandoff": 5}
    return layout


def _axis_pair(
    axis: int, titles: tuple[str, str], across: Sequence[float], up: Sequence[float], last: bool
) -> tuple[dict[str, Any], dict[str, Any]]:
    x_title, y_title = ({"text": t, "font": {"size": 12}, "standoff": 6} for t in titles)
    x = {"domain": across, "anchor": _axis("y", axis), "showticklabels": last}
    y = {"domain": up, "anchor": _axis("x", axis), "title": y_title}
    return (x | {"title": x_title} if last else x), y


def _rows(heights: Sequence[float]) -> list[tuple[float, float]]:
    """Shares of the figure's height, from the top down."""
    gap = 0.05
    edges = 1 - np.cumsum([0, *heights]) / sum(heights) * (1 - gap * (len(heights) - 1))
    return [(max(edges[i + 1] - gap * i, 0.0), edges[i] - gap * i) for i in range(len(heights))]


def _controls(frames: list[str], active: int) -> dict[str, Any]:
    def go_to(label: str, target: Any, duration: int) -> dict[str, Any]:
        timing = {"frame": {"duration": duration, "redraw": False}, "transition": {"duration": 0}}
        options = {"mode": "immediate", **timing}
        return {"label": label, "method": "animate", "args": [target, options]}

    place = {"y": 0, "yanchor": "top", "xanchor": "left"}
    buttons = [go_to("Play", None, _FRAME_MS), go_to("Pause", [None], 0)]
    menu = {"type": "buttons", "direction": "left", "showactive": False, "buttons": buttons}
    slider = {
        "steps": [go_to(name, [name], 0) for name in frames],
        "active": active,
        "currentvalue": {"visible": False},
        "ticklen": 3,
        "minorticklen": 0,
    }
    return {
        "updatemenus": [place | menu | {"x": 0, "pad": {"t": 52}}],
        "sliders": [place | slider | {"x": 0.2, "len": 0.8, "pad": {"t": 52}}],
    }
