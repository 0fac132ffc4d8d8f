"""What relaxing each active constraint would gain."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from optfw.analysis.local_search import LocalSearch
from optfw.errors import InputError, check_known
from optfw.evaluation.probe import Probe, check_share, size_option
from optfw.evaluation.problem import Problem
from optfw.evaluation.subspace import Subspace
from optfw.findings import Findings
from optfw.plotting import escape, figure
from optfw.problem.axioms import check_names
from optfw.problem.variables import Real
from optfw.wording import change, number, percent

_ACTIVE = 0.005  # a margin below this share of its limit
_WORTH_SAYING = 1e-3
_COLUMNS = ["constraint", "relaxed_by", "objective", "before", "after", "gain", "gain_per_unit"]


def relax(
    problem: Problem,
    design: Mapping[str, Any],
    *,
    by: float | str = 0.05,
    constraints: Sequence[str] | None = None,
    steps: int | None = None,
) -> Findings:
    """What each objective gains, the others no worse, when an active constraint is relaxed."""
    import pandas as pd

    by = check_share("by", by)
    steps = size_option(problem, "steps", steps, vectorized=20, scalar=6)
    chosen = check_names("constraints", () if constraints is None else constraints)
    check_known("constraint", chosen, problem.constraints)
    probe = Probe(problem, robust=True)
    if not problem.constraints:
        return probe.findings(["The problem has no constraint to relax."], {"active": []}, {}, {})
    reals = [variable.name for variable in problem.variables if isinstance(variable, Real)]
    inactive = problem.conditions.inactive_in(design)
    reals = [name for name in reals if name not in inactive]
    if not reals:
        raise InputError("relax moves real variables, and the design has none; try `sweep`")
    movable = Subspace(probe, design, reals)
    search = LocalSearch(movable, problem, steps)
    labels, sizes = list(problem.constraints), search.limit_sizes()
    objectives = problem.objectives

    # Optimize under the original limits first, so that this gain is not credited to a relaxation.
    bases = [search.best(k, 0 * sizes, search.start.x) for k in range(len(objectives))]
    before = np.array(list(map(search.value, objectives, bases)))
    margins = np.fmin.reduce([point.margins[: len(labels)] for point in bases])
    active = [name for name, tight in zip(labels, margins <= _ACTIVE * sizes, strict=True) if tight]
    rows, sentences = [], []
    if search.start.violation:
        sentences.append("The design is infeasible, and no feasible one was found near it.")
    elif not movable.result(movable.start)["feasible"][0]:
        sentences.append("The design is infeasible, so a feasible one nearby is used instead.")
    own = np.array([search.value(objective, search.start) for objective in objectives])
    if gains := _gains(problem, search.scales, own, before):
        sentences.append(
            f"With nothing relaxed, a design nearby already has {gains}. The gains are measured "
            "from there."
        )
    for name in chosen or active:
        slack = np.where(np.array(labels) == name, by * sizes, 0.0)
        ends = [search.best(k, slack, base.x) for k, base in enumerate(bases)]
        after, amount = np.array(list(map(search.value, objectives, ends))), slack.max()
        for objective, old, new, end in zip(objectives, before, after, ends, strict=True):
            gain, moved = abs(new - old), movable.design(end.x)
            row = [name, amount, objective, old, new, gain, gain / amount]
            rows.append([*row, *(moved[variable] for variable in reals)])
        gains = _gains(problem, search.scales, before, after)
        if np.isnan(before).all() and not np.isnan(after).all():
            gains = "the design feasible"
        outcome = f"makes {gains}" if gains else "gains nothing"
        sentences.append(f"Relaxing {name} by {number(amount, 3)} {outcome}.")
    if rows:
        sentences.append(
            f"Each limit was moved by {percent(by)} of its size, and the real variables were "
            "optimized locally, while no other objective was allowed to get worse."
        )
    else:
        sentences.append("No constraint is active here, so relaxing one gains nothing.")

    table = pd.DataFrame(rows, columns=[*_COLUMNS, *(f"new.{name}" for name in reals)])
    figures = {"bars": _figure(problem, table, search.scales, by)} if rows else {}
    return probe.findings(sentences, {"active": active}, {"gains": table}, figures)


def _gains(problem: Problem, scales: np.ndarray, before: np.ndarray, after: np.ndarray) -> str:
    return ", or ".join(
        f"{name} {change(problem, name, new, old)}"
        for name, scale, old, new in zip(problem.objectives, scales, before, after, strict=True)
        if abs(new - old) > _WORTH_SAYING * scale
    )


def _figure(problem: Problem, table: Any, scales: np.ndarray, by: float) -> Any:
    bars = []
    for name, scale in zip(problem.objectives, scales, strict=True):
        rows = table[table["objective"] == name]
        x, y = 100 * rows["gain"].to_numpy() / scale, list(map(escape, rows["constraint"]))
        bars.append({"type": "bar", "name": escape(name), "x": x, "y": y, "orientation": "h"})
    return figure(
        f"Gain from relaxing a limit by {percent(by)}",
        bars,
        xaxis={"title": "gain in the objective (%)"},
        yaxis={"autorange": "reversed", "automargin": True, "type": "category"},
        showlegend=True,
    )
