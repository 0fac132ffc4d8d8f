"""`Comparison`: the scores of drivers, with their figures and page."""

import os
from pathlib import Path
from typing import Any

from optfw.comparison.scores import Scores


class Comparison(Scores):
    """Drivers compared over problems and seeds. It comes from `compare`.

    Attributes:
        budget: the evaluations of each run.
        problems: each problem by its label, without its model.
        drivers: the drivers' labels.
        folder: where it is stored, or None.

    >>> import optfw as of
    >>> comparison = of.compare(["spring"], ["sobol", "nsga2"], budget=40, seeds=2)
    >>> comparison.drivers
    ['sobol', 'nsga2']
    """

    def report(self, path: str | os.PathLike[str] | None = None) -> Path:
        """Write a self-contained HTML page to `path`; by default `report.html` in the folder.

        >>> import optfw as of
        >>> comparison = of.compare(["spring"], ["sobol", "nsga2"], budget=40, seeds=2)
        >>> comparison.report("drivers.html").name
        'drivers.html'
        """
        from optfw.comparison.page import write_comparison

        records = {run.driver: run.record for run in self._runs}
        return write_comparison(self, records, list(self._references), path)

    def plot(self, problem: str | None = None, kind: str = "curves") -> Any:
        """One problem's results as a plotly figure.

        Args:
            problem: its label, which a comparison on one problem does not need.
            kind: "curves", "attainment" or "runs".

        >>> import optfw as of
        >>> comparison = of.compare(["spring"], ["sobol", "nsga2"], budget=40, seeds=2)
        >>> type(comparison.plot("spring", "runs")).__name__
        'Figure'
        """
        from optfw.comparison.figures import plot_comparison

        return plot_comparison(self, problem, kind)

    def __repr__(self) -> str:
        return f"<Comparison: {self.verdict}>"

    def _repr_html_(self) -> str:
        from optfw.comparison.page import comparison_html

        return comparison_html(self)
