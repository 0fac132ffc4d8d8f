"""`Result`: a run's data with its convenience methods, the only imports that run upwards."""

import os
from pathlib import Path
from typing import Any

from optfw.errors import InputError, check_keywords
from optfw.findings import Findings
from optfw.run.data import RunData
from optfw.storage.description import restore
from optfw.storage.folder import RECORD, read_record, read_snapshot


class Result(RunData):
    """The evaluations of a run and their Pareto front. It comes from `optimize` or `load`.

    Tables are indexed by evaluation number, counted from 0.

    Attributes:
        record: the contents of `run.json`: state, driver, seed, counts, notes, versions.
        folder: where it is stored, or None.
    """

    def pick(self, method: str = "knee", **options: Any) -> Findings:
        """Choose one design from the front, and say why."""
        from optfw.decision.pick import pick

        return pick(self, method, **options)

    def plot(self, **options: Any) -> Any:
        """The front as a plotly figure."""
        from optfw.report.figures import plot

        check_keywords("option of plot", options, plot)
        return plot(self, **options)

    def report(self, path: str | os.PathLike[str] | None = None, **options: Any) -> Path:
        """Write a self-contained HTML page; by default `report.html` in the run folder."""
        from optfw.report.page import write_report

        check_keywords("option of report", options, write_report)
        return write_report(self, path, **options)

    def __repr__(self) -> str:
        return f"<Result: {self.summary()}>"

    def _repr_html_(self) -> str:
        from optfw.report.notebook import display_html

        return display_html(self)


def load(folder: str | os.PathLike[str]) -> Result:
    """Open a stored run, finished or not. It needs neither the model's code nor the lock."""
    path = Path(folder).expanduser().absolute()
    record = read_record(path)
    try:
        problem = restore(record["problem"])
        snapshot, record["seconds"]["model"] = read_snapshot(path, record, problem)
    except (KeyError, TypeError) as error:
        raise InputError(f"{path / RECORD} is damaged: {error!r}") from None
    return Result(problem, snapshot, record, path)
