"""The parts of a report that run the model: the design matrix and the problem's own figures."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from optfw.analysis.catalogue import analyze
from optfw.analysis.wording import number
from optfw.problem.findings import Findings
from optfw.problem.table import MARGIN
from optfw.report.rendering import figure_json

if TYPE_CHECKING:
    from optfw.run.result import Result

_MOST_SECONDS = 10.0
# Besides two calls a variable: for the ranges of outputs, and for the problem's own figures.
_FURTHER_CALLS = 70
_MOST_FIGURE_BYTES = 4_000_000


@dataclass(frozen=True)
class Exhibit:
    """One analysis as the page shows it. `figures` are JSON."""

    title: str
    text: str
    figures: Sequence[str]


@dataclass(frozen=True)
class Exhibits:
    """The design matrix and the problem's own analyses, or the reason for their absence."""

    matrix: Exhibit | None = None
    own: list[Exhibit] = field(default_factory=list)
    omitted: str = ""


def exhibits(result: "Result", design: Mapping[str, Any], run_model: bool | None) -> Exhibits:
    """Analyse a design, if the model is at hand and is either quick or asked for."""
    if reason := _reason_not_to(result, run_model):
        return Exhibits(omitted=reason)
    room, shown = _MOST_FIGURE_BYTES, []
    for name in ["design-matrix", *result.problem.illustrations]:
        findings = _analysis(result, name, design)
        text, figures = findings.text, []
        for title, figure in findings.figures.items():
            data = figure_json(figure)
            if len(data) > room:
                text += f" The figure “{title}” is too large for this page; see optfw analyze."
            else:
                figures.append(data)
                room -= len(data)
        shown.append(Exhibit(name.replace("-", " ").capitalize(), text, figures))
    return Exhibits(shown[0], shown[1:])


def _analysis(result: "Result", name: str, design: Mapping[str, Any]) -> Findings:
    if name == "design-matrix" and result.problem.space.is_choice.all():
        return Findings("There is none: a design matrix needs a numeric variable.")
    try:
        return analyze(result.problem, name, design)
    except Exception as error:  # a user's broken analysis must not cost them the report
        return Findings(f"It could not be worked out for this design: {str(error) or repr(error)}")


def _reason_not_to(result: "Result", run_model: bool | None) -> str:
    if not result.has_model:
        return (
            "They need the model, which is not at hand: a run folder holds data only. "
            "To include them, pass the run's study to optfw report with --study."
        )
    if run_model is not None:
        return "" if run_model else "They need the model, and this report was asked not to run it."
    seconds = seconds_per_evaluation(result)
    calls = 2 * result.problem.space.dimension + _FURTHER_CALLS
    if seconds * calls <= _MOST_SECONDS:
        return ""
    return (
        f"They need some {calls} model calls, at about {number(seconds, 2)} s each. "
        "To spend that, pass --run-model (run_model=True in Python)."
    )


def seconds_per_evaluation(result: "Result") -> float:
    """The model's recorded time for a design that it worked through.

    Designs that were ruled out on their inputs, or failed at once, would make it look quick.
    """
    table, problem = result.evaluations, result.problem
    needed = [*problem.objectives, *(MARGIN + name for name in problem.constraints)]
    worked = int(table[needed].notna().all(axis=1).sum())
    return result.record["seconds"]["model"] / max(1, worked, result.record["counts"]["feasible"])
