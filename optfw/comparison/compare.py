"""`compare`: its arguments checked, and the runs made or read."""

import os
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from optfw.comparison.compared_run import driver_labels, repeated
from optfw.comparison.comparison import Comparison
from optfw.comparison.running import make_runs
from optfw.comparison.stored import (
    is_comparison,
    read_manifest,
    stored_runs,
    write_manifest,
)
from optfw.drivers.contract import Driver
from optfw.drivers.registry import as_driver, describe_driver
from optfw.errors import InputError, check_count, check_known, located
from optfw.evaluation.problem import Problem
from optfw.evaluation.table import minimized
from optfw.registry.problems import as_problem
from optfw.storage.description import restore
from optfw.storage.folder import RECORD
from optfw.storage.same_model import check_flag
from optfw.tables.write import write_table

_DEFAULT_SEEDS = 10
_MOST_SEEDS = 1000


def compare(
    problems: Any,
    drivers: Any = None,
    *,
    budget: int | None = None,
    seeds: int | Iterable[int] | None = None,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    reference: Mapping[str, Any] | None = None,
    same_model: bool = False,
    progress: bool | None = None,
) -> Comparison:
    """Run drivers on problems at one budget and compare them; or compare runs that exist.

    Args:
        problems: Problems or their names, as a list or by label. Without `drivers`: Results or
            run folders of one problem, or the folder of an earlier comparison.
        drivers: anything that `optimize` takes, as a list or by label.
        budget: the evaluations of each run. Stored runs are cut to the least that any had.
        seeds: how many, counted from 0 (ten by default), or a list of them.
        out: a folder for every run and the tables. The same call again resumes the comparison.
        workers: make this many runs at a time, each in its own process.
        reference: for some problems, a known front to measure against besides those found: a
            DataFrame or a table file with a column for each objective.
        same_model: your word that the stored results still hold, as for `optimize`. Stored runs
            are then compared even if their models' fingerprints differ.
        progress: count the runs on stderr. By default, if that is a terminal.

    >>> import optfw as of
    >>> comparison = of.compare(["spring"], ["sobol", "nsga2"], budget=40, seeds=2)
    >>> comparison.runs["evaluations"].tolist()
    [40, 40, 40, 40]
    """
    folder = _folder(out)
    budget = None if budget is None else check_count("budget", budget)
    if drivers is None:
        sources = _several("runs", problems)
        if len(sources) == 1 and is_comparison(sources[0]):
            idle = {"budget": budget, "seeds": seeds, "workers": workers, "reference": reference}
            _refuse("a stored comparison opens as it is", **idle, out=out)
            folder = Path(sources[0]).expanduser().absolute()
            return Comparison(*read_manifest(folder), folder)
        _refuse("without drivers, stored runs are compared", seeds=seeds, workers=workers)
        runs, budget = stored_runs(sources, budget, check_flag(same_model))
        known = _references(reference, {runs[0].problem: restore(runs[0].record["problem"])})
    else:
        if budget is None:
            raise InputError("a comparison needs a budget: the evaluations of each run")
        chosen = _problems(problems)
        known = _references(reference, chosen)
        workers = None if workers is None else check_count("workers", workers)
        shown = bool(progress or (progress is None and sys.stderr and sys.stderr.isatty()))
        runs = make_runs(
            chosen, _drivers(drivers), budget, _seeds(seeds), folder, workers, shown, same_model
        )
    comparison = Comparison(runs, budget, known, folder)
    if folder:
        if all(run.folder for run in runs):
            write_manifest(folder, runs, budget, known)
        for name, table in comparison.tables.items():
            write_table(table, folder / f"{name}.csv")
    return comparison


def _folder(out: str | os.PathLike[str] | None) -> Path | None:
    if out is None:
        return None
    folder = Path(out).expanduser().absolute()
    if folder.is_file() or (folder / RECORD).exists():
        what = "a file" if folder.is_file() else "the folder of a single run"
        raise InputError(f"{folder} is {what}; a comparison needs a folder of its own")
    return folder


def _refuse(reason: str, **arguments: Any) -> None:
    for name, value in arguments.items():
        if value is not None:
            raise InputError(f"{reason}, so {name} has no use")


def _several(what: str, given: Any) -> list[Any]:
    if isinstance(given, Mapping):
        given = given.values()
    one = isinstance(given, str) or not isinstance(given, Iterable)
    items = [given] if one else list(given)
    if not items:
        raise InputError(f"there are no {what} to compare")
    return items


def _labelled(what: str, given: Any, items: list[Any], labels: list[str]) -> dict[str, Any]:
    if isinstance(given, Mapping):
        labels = [str(label) for label in given]
    if twice := repeated(labels):
        raise InputError(f"{what} {twice!r} is listed twice; to tell two apart, give them labels")
    return dict(zip(labels, items, strict=True))


def _problems(given: Any) -> dict[str, Problem]:
    problems = [as_problem(problem) for problem in _several("problems", given)]
    return _labelled("problem", given, problems, [problem.name for problem in problems])


def _drivers(given: Any) -> dict[str, Driver]:
    drivers = [as_driver(driver) for driver in _several("drivers", given)]
    return _labelled("driver", given, drivers, driver_labels([*map(describe_driver, drivers)]))


def _seeds(given: Any) -> list[int]:
    given = _DEFAULT_SEEDS if given is None else given
    listed = isinstance(given, Iterable) and not isinstance(given, str)
    seeds = given if listed else range(min(check_count("seeds", given), _MOST_SEEDS + 1))
    checked = [
        check_count("a seed", s, least=0)
        for s, _ in zip(seeds, range(_MOST_SEEDS + 1), strict=False)
    ]
    if not 0 < len(checked) <= _MOST_SEEDS:
        raise InputError(f"a comparison takes from 1 to {_MOST_SEEDS:,} seeds")
    if (twice := repeated(checked)) is not None:
        raise InputError(f"seed {twice} is listed twice")
    return checked


def _references(given: Any, problems: Mapping[str, Problem]) -> dict[str, np.ndarray]:
    """Known fronts by problem, with every objective to be minimized."""
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise InputError("reference must be a dict of a table or its file for each problem")
    check_known("problem under reference", given, problems)
    fronts = {}
    for label, table in given.items():
        problem = problems[label]
        with located(f"reference of {label}"):
            if isinstance(table, str | os.PathLike):
                from optfw.tables.read import read_table

                units = {name: problem.units.get(name, "") for name in problem.objectives}
                table = read_table(table, columns=units, numbers=True)
            if not hasattr(table, "columns"):
                raise InputError(f"expected a DataFrame or a file, not {type(table).__name__}")
            check_known("column", problem.objectives, table.columns)
            numeric = all(table[name].dtype.kind in "fiu" for name in problem.objectives)
            if not numeric or not len(table) or not np.isfinite(minimized(problem, table)).all():
                raise InputError("it needs rows with a finite number for every objective")
            fronts[label] = minimized(problem, table)
    return fronts
