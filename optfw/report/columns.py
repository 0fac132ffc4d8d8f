"""The columns of the plotted rows, each ready to be an axis or a colour scale."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from optfw.evaluation.prediction_errors import ERROR, with_errors
from optfw.evaluation.problem import Problem
from optfw.evaluation.table import MARGIN
from optfw.plotting import escape
from optfw.plotting.colours import ORANGE, PALETTE, RAMP, SLATE
from optfw.problem.variables import Choice, Discrete
from optfw.report.limits import margin_unit
from optfw.report.plotted_rows import LONGEST_TEXT, PlottedRows
from optfw.run.noise.estimates import STANDARD_ERROR
from optfw.storage.reuse.provenance import ROW, RUN
from optfw.wording import number

# The palette without its two oranges, as orange marks the recommended design.
_CATEGORY_COLOURS = (PALETTE[0], *PALETTE[2:4], *PALETTE[5:])
# The dot keeps this column apart from any output's name.
EVALUATION = "evaluation no."
_MOST_TICKS = 30
_LOG_FROM_RATIO = 30
_FEW = 3


@dataclass(frozen=True)
class Column:
    """One column, as numbers: text is stored as positions in `categories`.

    Attributes:
        role: "objective", "variable", "output", "margin" or "other".
        view: the lowest and highest value that an axis must show at first.
        bounds: what a variable may range over.
        log: its axis is logarithmic.
        goal: "lower" or "higher" for an objective.
        prediction_errors: each design's own error, if the values are predictions.
        errors: each design's standard error, if the values are estimates of a noisy model.
    """

    name: str
    role: str
    unit: str
    values: np.ndarray
    categories: list[str] | None
    view: tuple[float, float]
    bounds: tuple[float, float] | None
    log: bool
    goal: str
    predicted: bool
    prediction_errors: np.ndarray | None
    errors: np.ndarray | None

    @property
    def title(self) -> str:
        """The name with its unit, for plotly."""
        notes = ", ".join(note for note in (self.unit, "predicted" * self.predicted) if note)
        return escape(f"{self.name} ({notes})" if notes else self.name)

    def text(self, position: int) -> str:
        """One value in words."""
        value = self.values[position]
        if self.categories is not None and not np.isnan(value):
            return self.categories[int(value)]
        error = np.nan if self.errors is None else self.errors[position]
        return f"{number(value, 5)}{f' ± {number(error, 2)}' * bool(error > 0)} {self.unit}".strip()

    def axis(self, with_goal: bool = True) -> dict[str, Any]:
        """The layout of an axis that shows this column."""
        low, high = np.log10(self.view) if self.log else self.view
        pad = 0.5 if self.categories else 0.06 * (high - low) or 0.05 * abs(high) or 1.0
        goal = f" · {self.goal} is better" if self.goal and with_goal else ""
        return {
            "title": {"text": self.title + goal},
            "type": "log" if self.log else "linear",
            "range": [float(low - pad), float(high + pad)],
            "zeroline": False,
            "exponentformat": "power" if self.log else self._exponents(),
            **self._ticks(),
        }

    def error_bar(self, positions: np.ndarray) -> dict[str, Any]:
        """The bar that shows how far the prediction at this position, if any, may be off."""
        errors = [] if self.prediction_errors is None else self.prediction_errors[positions]
        error = float(np.fmax.reduce(errors, initial=0.0))
        bar = {"type": "constant", "value": error, "color": ORANGE, "thickness": 1}
        return bar | {"visible": bool(error)}

    def standard_error_bars(self, positions: np.ndarray) -> dict[str, Any]:
        """One standard error to each side of the designs at these positions."""
        if self.errors is None:
            return {"visible": False}
        bars = {"type": "data", "array": self.errors[positions].tolist(), "visible": True}
        return bars | {"color": SLATE, "thickness": 1, "width": 2}

    def colour_axis(self, positions: np.ndarray) -> dict[str, Any]:
        """The layout of a colour scale for the values at these positions."""
        bar = {"title": {"text": self.title, "side": "right"}, "thickness": 10, "len": 0.8}
        bar |= {"outlinewidth": 0, "exponentformat": self._exponents(), **self._ticks()}
        if self.categories:
            count = len(self.categories)
            steps = [
                [(k + edge) / count, _CATEGORY_COLOURS[k % len(_CATEGORY_COLOURS)]]
                for k in range(count)
                for edge in (0, 1)
            ]
            return {"colorscale": steps, "cmin": -0.5, "cmax": count - 0.5, "colorbar": bar}
        low, high = _extent(self.values[positions])
        ramp = [[k / (len(RAMP) - 1), colour] for k, colour in enumerate(RAMP)]
        pad = 0.0 if high > low else 0.05 * abs(high) or 1.0
        return {"colorscale": ramp, "cmin": low - pad, "cmax": high + pad, "colorbar": bar}

    @property
    def drawable(self) -> bool:
        """False for free text, and for a column without any value."""
        return len(self.categories or ()) <= _MOST_TICKS and bool(np.isfinite(self.values).any())

    def _exponents(self) -> str:
        """Plotly's own "10k" or "5µ" would be misread next to a unit."""
        return "none" if 1e-3 < max(map(abs, self.view)) < 1e7 else "e"

    def _ticks(self) -> dict[str, Any]:
        if not self.categories:
            return {}
        ticks = [escape(text if len(text) <= 24 else text[:23] + "…") for text in self.categories]
        return {"tickvals": list(range(len(ticks))), "ticktext": ticks}


def leading_groups(shown: PlottedRows) -> list[str]:
    """The groups that a reader looks at first: the front, with more if it is tiny or empty."""
    on_front = len(shown.positions("front"))
    if not on_front:
        return ["unconfirmed" if len(shown.positions("unconfirmed")) else "infeasible"]
    return ["front", "dominated"] if on_front <= _FEW else ["front"]


def columns_of(shown: PlottedRows) -> dict[str, Column]:
    """Objectives, variables, other outputs, margins, the violation and the evaluation number."""
    problem, table = shown.problem, shown.table
    # A baseline counts as evaluation 0.
    table = table.assign(**{EVALUATION: [r if isinstance(r, int) else 0 for r in shown.rows]})
    if RUN in table:
        table[RUN] = table[RUN].replace("", "this run")
    names = dict.fromkeys([*problem.objectives, *table.columns])
    return {
        name: _column(shown, name, table[name])
        for name in names
        if name not in ("feasible", "status", "error", ROW) and not name.startswith(STANDARD_ERROR)
    }


def _role(problem: Problem, name: str) -> str:
    """What a column of a result table is."""
    if name in problem.objectives:
        return "objective"
    if any(variable.name == name for variable in problem.variables):
        return "variable"
    if name.startswith(MARGIN):
        return "margin"
    return "other" if name in ("violation", EVALUATION) else "output"


def _column(shown: PlottedRows, name: str, series: pd.Series) -> Column:
    problem = shown.problem
    role = _role(problem, name)
    variable = next((v for v in problem.variables if v.name == name), None)
    values, categories = _as_numbers(series, variable)
    bounds = None
    if categories is not None:
        view = (0.0, max(len(categories) - 1.0, 0.0))
    else:
        view = _view(shown, values, role)
        if isinstance(variable, Discrete):
            bounds = (variable.values[0], variable.values[-1])
        elif variable is not None and not isinstance(variable, Choice):
            bounds = (variable.low, variable.high)
    unit = problem.units.get(name, "")
    if role == "margin":
        unit = margin_unit(problem, name.removeprefix(MARGIN))
    goal = "higher" if name in problem.maximize else "lower" if name in problem.minimize else ""
    log = role == "objective" and _suits_log(values[shown.positions(*leading_groups(shown))], view)
    predicted = name in problem.predicted
    error = with_errors(problem, shown.table)[ERROR + name].to_numpy(float) if predicted else None
    own = STANDARD_ERROR + name
    errors = shown.table[own].to_numpy(dtype=float) if own in shown.table else None
    return Column(
        name, role, unit, values, categories, view, bounds, log, goal, predicted, error, errors
    )


def _suits_log(values: np.ndarray, view: tuple[float, float]) -> bool:
    """Whether half the values would crowd into the very start of a linear axis."""
    low, high = view
    values = values[np.isfinite(values)]
    if not len(values) or values.min() <= 0 or not 0 < _LOG_FROM_RATIO * low < high:
        return False
    return bool(np.median(values) < high / _LOG_FROM_RATIO)


def _as_numbers(series: pd.Series, variable: Any) -> tuple[np.ndarray, list[str] | None]:
    if series.dtype.kind in "fiu" and not isinstance(variable, Choice):
        return series.to_numpy(dtype=float), None
    options = variable.values if isinstance(variable, Choice) else ()
    codes = {value: k for k, value in enumerate(dict.fromkeys([*options, *series.dropna()]))}
    values = np.array([codes.get(value, np.nan) for value in series], dtype=float)
    return values, [str(value)[:LONGEST_TEXT] for value in codes]


def _view(shown: PlottedRows, values: np.ndarray, role: str) -> tuple[float, float]:
    if role == "other":
        return _extent(np.append(values, 0.0))
    essential = values[shown.positions("front", "baseline")]
    others = values[shown.positions(*(g for g in leading_groups(shown) if g != "front"))]
    others = others[np.isfinite(others)]
    if len(others) > 20:
        # A search's first random designs can be worse by orders of magnitude.
        low, high = np.quantile(others, [0.15, 0.85])
        others = others[
            (others >= low - 1.5 * (high - low)) & (others <= high + 1.5 * (high - low))
        ]
    return _extent(np.concatenate([essential, others]))


def _extent(values: np.ndarray) -> tuple[float, float]:
    finite = values[np.isfinite(values)]
    return (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 0.0)
