"""The trials judged by a problem's objectives and constraints, with no fit in between."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from optfw.evaluation.batch import Batch
from optfw.evaluation.calling import ModelOutputs
from optfw.evaluation.problem import Problem
from optfw.evaluation.table import result_columns
from optfw.experiments.coding import Coding, Observations, Settings, take
from optfw.experiments.fits import root_mean_square
from optfw.experiments.model import EXTRAPOLATION, fitted_model
from optfw.findings import Findings
from optfw.numerics.dominance import front_rows

_MOST_BASELINES = 5


def completed(problem: Problem, settings: Settings) -> dict[str, np.ndarray]:
    """Columns for all variables: one that is no factor stands at its default."""
    count = len(next(iter(settings.values())))
    return {
        name: settings[name] if name in settings else np.full(count, default)
        for name, default in problem.design().items()
    }


def judge(problem: Problem, settings: Settings, results: Mapping[str, np.ndarray]) -> Batch:
    """The verdicts on settings that gave these results."""
    columns = completed(problem, settings)
    count = len(next(iter(columns.values())))
    outputs = {**results, EXTRAPOLATION: np.zeros(count)}
    return problem.evaluator.judge(columns, np.empty((count, 0)), ModelOutputs(outputs))


def best_trials(problem: Problem) -> tuple[list[str], dict[str, np.ndarray]]:
    """Labels and result columns of the feasible, non-dominated trials; repeats by their mean."""
    model = fitted_model(problem)
    trials = model.trials
    distinct = Observations.of(
        trials.settings, np.zeros(len(trials.labels)), Coding.spanning(trials.settings)
    )
    means = {}
    for name, results in trials.results.items():
        values, fit = results.copy(), model.fits[name]
        values[fit.observed.rows] -= fit.shifts
        counts = np.bincount(distinct.group, ~np.isnan(values))
        totals = np.bincount(distinct.group, np.nan_to_num(values))
        means[name] = totals / np.where(counts > 0, counts, np.nan)
    tested = model.mixture.exact(distinct.settings) if model.mixture else distinct.settings
    batch, settings = judge(problem, tested, means), completed(problem, tested)
    rows = front_rows(batch.objectives, batch.feasible & problem.space.contains(settings))
    rows = rows[np.argsort(batch.objectives[rows, 0], kind="stable")]
    first = np.unique(distinct.group, return_index=True)[1]
    columns = result_columns(problem, batch.take(rows), take(settings, rows))
    return [trials.labels[row] for row in first[rows]], columns


def measured_front(problem: Problem, design: Mapping[str, Any]) -> Findings:
    """The feasible, non-dominated trials as they were measured, with no fit."""
    import pandas as pd

    labels, columns = best_trials(problem)
    shown = [*(variable.name for variable in problem.variables), *problem.objectives]
    shown += [name for name in [*fitted_model(problem).fits, *problem.outputs] if name not in shown]
    return Findings(
        f"Tested settings that are feasible and beaten by no other: {len(labels)}. Repeats are "
        "averaged, and a trial that lacks a needed result is left out."
        + " The shift of its block is subtracted from each result."
        * bool(fitted_model(problem).block),
        tables={"front": pd.DataFrame({"trial": labels} | {name: columns[name] for name in shown})},
    )


def measured_baselines(problem: Problem) -> dict[str, dict[str, Any]]:
    """The best trials as baselines: a few along their front, or all for a look-up."""
    labels, columns = best_trials(problem)
    rows = list(range(len(labels)))
    if fitted_model(problem).require_fits().kind != "trials" and len(rows) > _MOST_BASELINES:
        rows = np.linspace(0, rows[-1], _MOST_BASELINES).round().astype(int).tolist()
    # The first baseline is the default design, which should be a compromise.
    if rows:
        rows.insert(0, rows.pop(len(rows) // 2))
    return {labels[row]: {v.name: columns[v.name][row] for v in problem.variables} for row in rows}


def prediction_errors(problem: Problem) -> dict[str, float | None]:
    """The leave-one-out error of each fitted response, and of each formula that reads one."""
    model = fitted_model(problem)
    fits = {name: fit for name, fit in model.fits.items() if fit.kind != "lookup"}
    errors = {name: fit.error for name, fit in fits.items()}
    left_out = {name: values.copy() for name, values in model.trials.results.items()}
    for name, fit in fits.items():
        left_out[name][fit.observed.rows] = fit.left_out
    measured = judge(problem, model.trials.settings, model.trials.results).outputs
    predicted = judge(problem, model.trials.settings, left_out).outputs
    for name, formula in problem.compiled.formulas.items():
        if reads := formula.names & errors.keys():
            errors[name] = np.nan
            if measured[name].dtype.kind == "f" and not np.isnan([errors[r] for r in reads]).any():
                both = np.isfinite(measured[name]) & np.isfinite(predicted[name])
                errors[name] = root_mean_square(measured[name][both] - predicted[name][both])
    return {name: None if np.isnan(error) else error for name, error in errors.items()}
