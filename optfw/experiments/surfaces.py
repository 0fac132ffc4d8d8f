"""Cuts through a fitted surface: main effects, interactions, and contours with the trials."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from optfw.experiments.coding import Coding
from optfw.experiments.figures import across, titled
from optfw.experiments.model import TableModel
from optfw.plotting import LineChart, colours, escape, figure
from optfw.wording import listed, number

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_STEPS, _CONTOUR_STEPS = 21, 61
_MOST_FACTORS, _MOST_PAIRS, _MOST_LINES = 9, 3, 6
_HEIGHT = 3**0.5 / 2  # of a triangle with sides of 1


class Surface:
    """One response's fit around a design, at which it holds the factors that are not drawn.

    Attributes:
        factors: those that vary, the one that moves the response most first.
    """

    def __init__(self, model: TableModel, response: str, design: Mapping[str, object]) -> None:
        self._model, self._response, self._fit = model, response, model.fits[response]
        self._coding: Coding = model.require_fits().coding
        self._tested = self._fit.observed.settings
        self._held = {k: np.array([design[k]], dtype=v.dtype) for k, v in self._tested.items()}
        varied = [name for name, column in self._tested.items() if len(set(column.tolist())) > 1]
        self._cuts = {name: self._along(name) for name in varied}
        spans = {name: np.nan_to_num(np.ptp(cut)) for name, cut in self._cuts.items()}
        self.factors = sorted(varied, key=lambda name: -spans[name])[:_MOST_FACTORS]

    def main_effects(self) -> "Figure":
        """The response along each factor. As a share grows, the others keep their proportions."""
        shown = [name for name in self._tested if name in self.factors]
        columns = across(len(shown))
        axes = [self._axes(name, place % columns == 0) for place, name in enumerate(shown)]
        title = f"{self._response}: one factor at a time, from {self._told(shown[:4])}"
        chart = LineChart(title + ", …" * (len(shown) > 4), axes, across=columns)
        for panel, name in enumerate(shown):
            self._draw(chart, "fit", name, self._cuts[name], panel)
        return chart.figure.update_yaxes(matches="y").update_layout(showlegend=False)

    def interactions(self) -> "Figure | None":
        """For the pairs that interact most, the response along one at settings of the other."""
        free = [name for name in self.factors if name not in self._coding.components]
        curves = {
            (first, second): {v: self._along(first, {second: v}) for v in self._values(second, 3)}
            for first, second in (
                sorted(pair, key=self._coding.levels.__contains__) for pair in combinations(free, 2)
            )
        }

        def twist(pair: tuple[str, str]) -> float:
            lines = np.array(list(curves[pair].values()))
            return float(np.nan_to_num(np.ptp(lines - lines[:, :1], axis=0).max()))

        pairs = sorted(curves, key=twist, reverse=True)[:_MOST_PAIRS]
        if not pairs:
            return None
        axes = [self._axes(first, place == 0) for place, (first, _) in enumerate(pairs)]
        title = f"{self._response}: lines that are not parallel show an interaction"
        chart = LineChart(title, axes, across=3)
        for panel, (first, second) in enumerate(pairs):
            for value, line in list(curves[first, second].items())[:_MOST_LINES]:
                self._draw(chart, f"{second} = {number(value)}", first, line, panel)
        return chart.figure.update_yaxes(matches="y")

    def contours(self, chosen: Sequence[str] = ()) -> "Figure | None":
        """A map over two numeric factors, or three shares. It is blank outside the ranges."""
        mixture = self._coding.components
        numeric = [name for name in self.factors if name in self._coding.ranges]
        free, shares = ([n for n in numeric if (n in mixture) == kind] for kind in (False, True))
        names = list(chosen) or [
            n for n in self._tested if n in (shares[:3] if len(shares) > 2 else free[:2])
        ]
        if len(names) < 2:
            return None
        if len(names) == 3:
            x, y, moved, trials, extra = self._triangle(names)
        else:
            x, y = (self._values(name, _CONTOUR_STEPS) for name in names)
            moved = dict(zip(names, (grid.ravel() for grid in np.meshgrid(x, y)), strict=True))
            trials = [self._tested[name] for name in names]
            titles = [{"title": escape(titled(self._model, name))} for name in names]
            extra = {"xaxis": titles[0], "yaxis": titles[1]}
        values = self._predicted(moved)
        for name in names:
            low, high = self._coding.ranges[name]
            slack = (high - low) / _CONTOUR_STEPS
            values[(moved[name] < low - slack) | (moved[name] > high + slack)] = np.nan
        label = escape(titled(self._model, self._response))
        surface = {
            **{"type": "contour", "x": x, "y": y, "name": "fit", "hoverongaps": False},
            "z": values.reshape(len(y), len(x)).astype(np.float32),
            "colorscale": [[0, colours.WASH], [1, colours.BLUE]],
            "contours": {"showlabels": True, "labelfont": {"color": "black"}},
            "line": {"color": colours.GREY},
            "colorbar": {"title": {"text": label, "side": "right"}},
        }
        points = {
            **{"type": "scatter", "x": trials[0], "y": trials[1], "mode": "markers"},
            **{"name": "trials", "showlegend": True, "cliponaxis": False},
            "marker": {"color": colours.ORANGE, "size": 9, "line": {"color": "white", "width": 1}},
            "text": [f"measured {number(mean)}" for mean in self._fit.observed.means],
        }
        extra["legend"] = {"orientation": "h", "x": 1, "xanchor": "right", "y": 1.08}
        held = [name for name in self._cuts if name not in names]
        title = self._response + (f" at {self._told(held[:4])}" if held else "")
        return figure(title + ", …" * (len(held) > 4), [surface, points], height=520, **extra)

    def _triangle(
        self, names: Sequence[str]
    ) -> tuple[np.ndarray, np.ndarray, dict[str, np.ndarray], list[np.ndarray], dict[str, object]]:
        """Barycentric coordinates. In each corner one share is largest, and two are least."""
        least = np.array([self._coding.ranges[name][0] for name in names])
        others = sum(self._held[n][0] for n in self._coding.components if n not in names)
        room = self._coding.scale(names[0])[1] - others - least.sum()
        x, y = np.linspace(0, 1, 2 * _CONTOUR_STEPS), np.linspace(0, _HEIGHT, 2 * _CONTOUR_STEPS)
        across_, up = (grid.ravel() for grid in np.meshgrid(x, y / _HEIGHT))
        weights = np.array([1 - across_ - up / 2, across_ - up / 2, up])
        moved = dict(zip(names, least[:, None] + room * weights, strict=True))
        tested = np.array([self._tested[name] for name in names]) - least[:, None]
        tested /= np.maximum(tested.sum(axis=0), 1e-300)
        corners = [(0, 0, -16), (1, 0, -16), (0.5, _HEIGHT, 16)]
        labels = [
            {
                "x": a,
                "y": b,
                "yshift": shift,
                "showarrow": False,
                "text": escape(f"{n} {number(top)}"),
            }
            for (a, b, shift), n, top in zip(corners, names, least + room, strict=True)
        ]
        extra: dict[str, object] = {
            "xaxis": {"visible": False, "range": [-0.12, 1.12]},
            "yaxis": {"visible": False, "scaleanchor": "x", "range": [-0.1, 0.97]},
            "annotations": labels,
        }
        return x, y, moved, [tested[1] + tested[2] / 2, tested[2] * _HEIGHT], extra

    def _values(self, name: str, steps: int) -> np.ndarray:
        column = self._tested[name]
        if column.dtype == object:
            return np.array(list(dict.fromkeys(column.tolist())), dtype=object)
        spaced = np.geomspace if name in self._coding.logarithmic else np.linspace
        return np.asarray(spaced(column.min(), column.max(), steps))

    def _along(self, name: str, fixed: Mapping[str, object] | None = None) -> np.ndarray:
        values = self._values(name, _STEPS)
        moved = {k: np.full(len(values), v, self._held[k].dtype) for k, v in (fixed or {}).items()}
        if name in self._coding.components:  # Cox's direction
            others = {n: self._held[n][0] for n in self._coding.components if n != name}
            others = others if sum(others.values()) else dict.fromkeys(others, 1.0)
            rest = (self._coding.scale(name)[1] - values) / sum(others.values())
            moved |= {n: share * rest for n, share in others.items()}
        return self._predicted({**moved, name: values})

    def _predicted(self, moved: Mapping[str, np.ndarray]) -> np.ndarray:
        count = len(next(iter(moved.values())))
        with np.errstate(all="ignore"):
            return self._fit({**{k: np.repeat(v, count) for k, v in self._held.items()}, **moved})

    def _draw(self, chart: LineChart, label: str, name: str, line: np.ndarray, panel: int) -> None:
        values = self._values(name, _STEPS)
        if name in self._coding.levels:
            chart.add(label, [escape(str(v)) for v in values], line, panel, mode="lines+markers")
        else:
            chart.add(label, values, line, panel)

    def _axes(self, name: str, first: bool) -> tuple[str, str]:
        return titled(self._model, name), titled(self._model, self._response) if first else ""

    def _told(self, names: Sequence[str]) -> str:
        return listed(f"{name} = {number(self._held[name][0])}" for name in names)
