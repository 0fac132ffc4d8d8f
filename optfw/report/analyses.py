"""The parts of a report that run the model: the design matrix and the problem's own figures."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from optfw.analysis.catalogue import analyze
from optfw.evaluation.table import flattened
from optfw.findings import Findings
from optfw.problem.axioms import Axioms
from optfw.report.rendering import figure_json
from optfw.run.data import RunData
from optfw.wording import number

if TYPE_CHECKING:
    import pandas as pd

_MOST_SECONDS = 10.0
# Model calls for output ranges and the problem's figures; differences add two a variable.
_FURTHER_CALLS = 70
_MOST_FIGURE_BYTES = 4_000_000
_MOST_CELLS = 600


@dataclass(frozen=True)
class AnalysisSection:
    """One analysis as the page shows it: `figures` as JSON, and `tables` by title."""

    title: str
    text: str
    figures: Sequence[str]
    tables: Mapping[str, "pd.DataFrame"]


@dataclass(frozen=True)
class AnalysisSections:
    """The problem's own analyses and the design matrix, or the reason for their absence."""

    shown: list[AnalysisSection] = field(default_factory=list)
    omitted: str = ""


def run_analyses(
    result: RunData, design: Mapping[str, Any], run_model: bool | None
) -> AnalysisSections:
    """Analyse a design, if the model is at hand and is either quick or asked for."""
    if reason := reason_to_omit(result, run_model):
        return AnalysisSections(omitted=reason)
    bytes_left, shown = _MOST_FIGURE_BYTES, []
    for name in _analysis_names(result, run_model):
        title = name.replace("-", " ").capitalize()
        try:
            analysis = _section(title, _analysis(result, name, design), bytes_left)
        except Exception as error:  # a user's broken analysis must not cost them the report
            cause = str(error) or repr(error)
            analysis = AnalysisSection(
                title, f"It could not be computed for this design: {cause}", [], {}
            )
        bytes_left -= sum(map(len, analysis.figures))
        shown.append(analysis)
    return AnalysisSections(shown)


def _analysis_names(result: RunData, run_model: bool | None) -> list[str]:
    """The problem's own analyses; and the design matrix, if it has axioms or the user asks."""
    axiomatic = run_model or result.problem.axioms != Axioms()
    return [*result.problem.illustrations, *(["design-matrix"] if axiomatic else [])]


def _analysis(result: RunData, name: str, design: Mapping[str, Any]) -> Findings:
    out = result.folder if result.is_expensive else None
    if name != "design-matrix":
        return analyze(result.problem, name, design, out=out)
    if result.problem.space.is_choice.all():
        return Findings("There is none: a design matrix needs a numeric variable.")
    # The figure shows the same numbers as the tables, so they are left out.
    return replace(analyze(result.problem, name, design, out=out), tables={})


def _section(title: str, findings: Findings, bytes_left: int) -> AnalysisSection:
    """The findings, with the figures that fit in `bytes_left`, and the short tables."""
    text, figures = findings.text, []
    for name, figure in findings.figures.items():
        data = figure_json(figure)
        if len(data) > bytes_left:
            text += f" The figure “{name}” is too large for this page; see optfw analyze."
        else:
            figures.append(data)
            bytes_left -= len(data)
    tables = {
        name: flattened(table)
        for name, table in findings.tables.items()
        if 0 < len(table) * len(table.columns) <= _MOST_CELLS
    }
    return AnalysisSection(title, text, figures, tables)


def reason_to_omit(result: RunData, run_model: bool | None) -> str:
    """Why a report goes without the parts that run the model; empty if it has them."""
    # A problem without its model has lost its illustrations. An older record does not name them.
    illustrated = not result.has_model and result.record["problem"].get("illustrations", True)
    if not illustrated and not _analysis_names(result, run_model):
        return ""
    if not result.has_model:
        return (
            "They need the model, and a run folder holds only data. To include them, pass the "
            "run's study to optfw report with --study."
        )
    if run_model is not None:
        return "" if run_model else "They need the model, and this report was asked not to run it."
    seconds, calls = result.seconds_per_evaluation, 2 * result.problem.space.dimension
    calls += _FURTHER_CALLS
    if not result.is_expensive and (seconds or 0.0) * calls <= _MOST_SECONDS:
        return ""
    each = "" if seconds is None else f", at about {number(seconds, 2)} s each"
    return (
        f"They need some {calls} model calls{each}. To allow them, pass --run-model "
        "(run_model=True in Python)."
    )
