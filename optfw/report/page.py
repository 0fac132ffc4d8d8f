"""The report of a run: one HTML file that works offline."""

import os
from dataclasses import dataclass
from pathlib import Path

from optfw.decision.pick import pick
from optfw.errors import InputError
from optfw.findings import Findings
from optfw.report import facts
from optfw.report.analyses import AnalysisSections, run_analyses
from optfw.report.columns import leading_groups
from optfw.report.convergence import convergence, convergence_figure
from optfw.report.curves import governing
from optfw.report.explorer import explorer_data
from optfw.report.key_findings import cautions, headlines
from optfw.report.limits import constraint_limits
from optfw.report.plotted_rows import MOST_IN_MATRIX, rows_to_plot
from optfw.report.rendering import figure_json, page_path, script_json, write_page
from optfw.report.solver import folder_links, solver_facts
from optfw.run.data import RunData


@dataclass(frozen=True)
class Live:
    """A watched page's `edition`, the script that names the latest one (or ""), and its banner."""

    edition: str
    beacon: str
    text: str


def write_report(
    result: RunData,
    path: str | os.PathLike[str] | None = None,
    *,
    choice: Findings | None = None,
    run_model: bool | None = None,
    live: Live | None = None,
) -> Path:
    """Write a run's report; by default `report.html` in its folder.

    Args:
        choice: what `result.pick(...)` returned, to recommend that design and not the knee.
        run_model: whether to run the model for the design matrix and the problem's own figures.
            By default it runs only if the run found it quick, and the design matrix is shown only
            if the problem declares axioms.
        live: given by `watch_report`.
    """
    target = page_path(path, result.folder)
    if run_model is not None and not isinstance(run_model, bool):
        raise InputError(f"run_model must be True, False or None, not {run_model!r}")
    if run_model and not result.has_model:
        raise InputError("there is no model to run, as a run folder holds none; give its --study")
    if choice is not None:
        _check_choice(result, choice)
    elif len(result.front):
        choice = pick(result)
    recommended = None if choice is None else choice["row"]
    limits, growth = constraint_limits(result, recommended), convergence(result)
    found = headlines(result, choice, limits, growth)
    named = [headline.row for headline in found if headline.row is not None]
    trades = [] if choice is None else choice["trades"]
    shown = rows_to_plot(result, [*named, *(trade["row"] for trade in trades)])
    # The recommended design or, without one, the nearest miss; None if everything failed.
    subject = result.estimates.loc[named[0]] if named else None
    links = folder_links(result, target)
    return write_page(
        target,
        "run.html",
        problem=result.problem,
        record=result.record,
        headlines=found,
        cautions=cautions(result, choice, limits),
        recommended=recommended,
        trades=trades,
        subject=subject,
        sheet=None if subject is None else facts.design_sheet(result, subject),
        explorer=None
        if subject is None
        else script_json(explorer_data(result, shown, recommended)),
        shown=shown,
        leading=leading_groups(shown),
        most_in_matrix=MOST_IN_MATRIX,
        limits=limits,
        governing={}
        if subject is None
        else governing(result, shown, only=named[0])[shown.rows.index(named[0])],
        has_curves=bool(result.problem.arrays or result.rows.batch.arrays),
        growth=growth,
        curve=growth and figure_json(convergence_figure(result, growth)),
        failures=facts.failure_groups(result),
        analyses=AnalysisSections()
        if choice is None
        else run_analyses(result, choice["design"], run_model),
        ranges=facts.variable_ranges(result.problem),
        tolerances=facts.tolerance_values(result.problem),
        parameters=facts.parameter_values(result.problem),
        live=live,
        solver=solver_facts(result.record),
        links=links,
        shown_links=script_json({str(row): links[row] for row in shown.rows if row in links}),
        provenance=facts.provenance(result.record),
    )


def _check_choice(result: RunData, choice: Findings) -> None:
    if not isinstance(choice, Findings) or not {"row", "design", "trades"} <= choice.values.keys():
        raise InputError(f"choice must be what result.pick() returns, not {type(choice).__name__}")
    table, design = result.estimates, choice["design"]
    names = [*result.problem.objectives, *(v.name for v in result.problem.variables)]
    if choice["row"] not in table.index or any(
        table.at[choice["row"], name] != design.get(name) for name in names
    ):
        raise InputError("choice was picked from another run")
