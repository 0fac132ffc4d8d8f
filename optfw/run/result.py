"""`Result`: a run's data with its convenience methods, the only imports that run upwards."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from optfw.errors import InputError, checks_options
from optfw.findings import Findings
from optfw.run.data import RunData
from optfw.storage.description import restore
from optfw.storage.folder import RECORD, read_record, read_snapshot
from optfw.storage.reuse.source import read_provenance
from optfw.storage.solver_files import kept_folders

if TYPE_CHECKING:
    import pandas as pd
    from plotly.graph_objects import Figure


class Result(RunData):
    """The evaluations of a run and their Pareto front. It comes from `optimize` or `load`.

    Tables are indexed by evaluation number, counted from 0.

    Attributes:
        record: the contents of `run.json`: state, driver, seed, counts, notes, versions.
        folder: where it is stored, or None.

    >>> import optfw as of
    >>> result = of.optimize("spring", "sobol", budget=20)
    >>> len(result.evaluations), result.record["state"]
    (20, 'finished')
    """

    @checks_options
    def pick(
        self,
        method: str = "knee",
        *,
        where: str | Sequence[str] = (),
        weights: Mapping[str, float] | None = None,
        levels: Mapping[str, float | str] | None = None,
        goals: Mapping[str, Sequence[float | str] | Mapping[str, float | str]] | None = None,
        run_model: bool = False,
    ) -> Findings:
        """Choose one design from the front, and say why.

        Args:
            method: "knee", "weights", "topsis", "aspiration", "information" or "desirability".
            where: conditions such as "mass <= 10", which act as further constraints.
            weights: a number for each objective, for "weights", "topsis" and "desirability".
            levels: the value that you want in some objectives, for "aspiration".
            goals: for "desirability", `[low, target, high]` or `[unacceptable, ideal]` by the
                name of an output; or a dict of `low`, `target`, `high` and `shape`.
            run_model: let "information" run an expensive model. Its calls are journalled.

        Returns:
            The reason in `text`, the design under "design", its number under "row", and every
            candidate, best first, under "ranking".

        >>> import optfw as of
        >>> result = of.optimize("spring", "sobol", budget=200)
        >>> result.pick("topsis")["row"] in result.front.index
        True
        """
        from optfw.decision.pick import pick

        options = {"weights": weights, "levels": levels, "goals": goals}
        given = {name: value for name, value in options.items() if value is not None}
        return pick(self, method, where=where, run_model=run_model, **given)

    @checks_options
    def plot(
        self,
        *,
        kind: str | None = None,
        x: str | None = None,
        y: str | None = None,
        z: str | None = None,
        color: str | None = None,
    ) -> "Figure":
        """The front as a plotly figure, with the baselines and the recommended design marked.

        Args:
            kind: "2d", "3d" or "matrix"; by default the one that suits the number of objectives.
            x, y, z: any columns of the result tables, in place of the first objectives.
            color: a column by which to colour the front.

        >>> import optfw as of
        >>> result = of.optimize("spring", "sobol", budget=200)
        >>> type(result.plot(kind="2d")).__name__
        'Figure'
        """
        from optfw.report.figures import plot

        return plot(self, kind=kind, x=x, y=y, z=z, color=color)

    @checks_options
    def report(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        choice: Findings | None = None,
        run_model: bool | None = None,
    ) -> Path:
        """Write a self-contained HTML page, and return its path.

        Args:
            path: the file; by default `report.html` in the run folder.
            choice: what `pick` returned, to recommend that design and not the knee.
            run_model: whether to run the model for the design matrix and the problem's own
                figures. By default it runs only if the run found it quick.

        >>> import optfw as of
        >>> result = of.optimize("spring", "sobol", budget=200)
        >>> result.report("spring.html", run_model=False).name
        'spring.html'
        """
        from optfw.report.page import write_report

        return write_report(self, path, choice=choice, run_model=run_model)

    def files(self, row: "int | str | pd.Series[Any]") -> Path:
        """The solver's folder of one evaluation, if the `keep` of its Command has kept it.

        Args:
            row: the evaluation's number, a row of a result table, or the name of a baseline.

        >>> import optfw as of
        >>> import sys
        >>> solver = of.Command([sys.executable, "-c", "print({{ d }})"], keep="front",
        ...                     read={"area": {"regex": "(.+)"}})
        >>> bar = of.Problem("bar", solver, variables=[of.Discrete("d", [1, 2])], minimize="area")
        >>> result = of.optimize(bar, "grid", out="signed")
        >>> result.files(result.front.index[0]).is_dir()
        True
        """
        rows, place = self._place(row)
        number, one = int(rows.numbers[place]), rows.batch.take(np.array([place]))
        if self.folder and (found := kept_folders(self.folder, self._problem, one)):
            return found[0]
        cause = 'a Command keeps those that `keep` names: "failed", "front" or "all"'
        if self.folder is None:
            cause = "the run has no folder to hold them; give `out`"
        elif self.provenance and number < self.provenance.inside:
            run, own = (each[0] for each in self.provenance.columns(np.array([number])).values())
            cause = f"it is reused, so look for those of row {own} in {run}"
        raise InputError(f"the solver's files of evaluation {number} were not kept: {cause}")

    def __repr__(self) -> str:
        return f"<Result: {self.summary()}>"

    def _repr_html_(self) -> str:
        from optfw.report.notebook import display_html

        return display_html(self)


def load(folder: str | os.PathLike[str]) -> Result:
    """Open the run in `folder`, finished or not. It needs neither the model's code nor the lock.

    >>> import optfw as of
    >>> _ = of.optimize("spring", "sobol", budget=20, out="first")
    >>> len(of.load("first").evaluations)
    20
    """
    path = Path(folder).expanduser().absolute()
    record = read_record(path)
    try:
        problem = restore(record["problem"])
        snapshot, record["seconds"]["model"] = read_snapshot(path, record, problem)
    except (KeyError, TypeError) as error:
        raise InputError(f"{path / RECORD} is damaged: {error!r}") from None
    return Result(problem, snapshot, record, path, read_provenance(path, record, problem))
