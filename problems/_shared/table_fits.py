"""What the papers that are fitted to a table share: their data, their fit report, its figures."""

import math
from pathlib import Path
from typing import Any

import optfw as of
from optfw_problems._shared.annotations import DataFrame


def tables(own: Path, trials_file: str) -> list[Any]:
    """The paper's trials, as a DataFrame so that no sheet lands beside them, then the user's."""
    return [of.read_table(own), *([trials_file] if trials_file else [])]


class FitReport:
    """The `fit` analysis of a table problem, by response."""

    def __init__(self, problem: of.Problem) -> None:
        self._tables = of.analyze(problem, "fit").tables
        self.summary = self._tables["fits"].set_index("response")

    def error(self, response: str) -> float:
        """The leave-one-out error; NaN where it is not available."""
        error = self.summary.loc[response, "loo_error"]
        return math.nan if isinstance(error, str) else float(error)

    def coefficients(self, response: str) -> list[float]:
        return self._rows("coefficients", response)["coefficient"].tolist()

    def trials(self, response: str) -> DataFrame:
        """Each trial's factors, with `measured`, `fitted`, `residual` and `loo_residual`."""
        return self._rows("residuals", response)

    def _rows(self, table: str, response: str) -> DataFrame:
        rows = self._tables[table]
        return rows[rows["response"] == response].reset_index(drop=True)


def line_with_band(x: Any, y: Any, error: float, colour: str, name: str, legend: bool) -> list[Any]:
    """A fitted curve inside a band of one leave-one-out error."""
    import plotly.graph_objects as go

    band = go.Scatter(
        x=[*x, *x[::-1]],
        y=[*(y + error), *(y - error)[::-1]],
        fill="toself",
        fillcolor=colour,
        opacity=0.13,
        mode="none",
        hoverinfo="skip",
        legendgroup=name,
        showlegend=False,
    )
    line = go.Scatter(
        x=x, y=y, mode="lines", line_color=colour, name=name, legendgroup=name, showlegend=legend
    )
    return [band, line]
