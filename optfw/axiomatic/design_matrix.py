"""The design matrix of axiomatic design, at one design."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from optfw.axiomatic.coupling import Coupling, couple
from optfw.axiomatic.verdict import verdict
from optfw.evaluation.derivatives import STEP, by_range_in_words, derivatives, normalized
from optfw.evaluation.probe import (
    Probe,
    check_defined,
    check_share,
    numeric_variables,
    output_names,
)
from optfw.evaluation.problem import Problem
from optfw.findings import Findings
from optfw.plotting import colours, matrix_figure
from optfw.problem.axioms import check_threshold
from optfw.problem.space import Columns
from optfw.problem.variables import Choice


def design_matrix(
    problem: Problem,
    design: Mapping[str, Any],
    *,
    requirements: Sequence[str] | None = None,
    design_parameters: Sequence[str] | None = None,
    threshold: float | None = None,
    step: float = STEP,
) -> Findings:
    """Which variable sets which requirement, in what order, and how coupled they are."""
    import pandas as pd

    threshold = check_threshold(problem.axioms.threshold if threshold is None else threshold)
    step = check_share("step", step)
    parameters = parameter_names(problem, design_parameters, design)
    probe = Probe(problem)
    nominal = probe.nominal(design)
    names = requirement_names(problem, nominal, requirements)
    check_defined(nominal, names)
    slopes = derivatives(probe, nominal, names, parameters, step)
    (elasticities,), by_range = normalized(probe, nominal, names, parameters, slopes)
    coupling = couple(np.nan_to_num(elasticities), threshold, advice=True)

    sentences = [*verdict(coupling, names, parameters), by_range_in_words(by_range)]
    if unknown := [p for p, e in zip(parameters, elasticities.T, strict=True) if np.isnan(e).any()]:
        sentences.append(
            f"The model is undefined on both sides of {', '.join(unknown)}; those entries count "
            "as zero."
        )

    order = [names[row] for row, _ in coupling.pairs]
    own = [parameters[column] for _, column in coupling.pairs]
    rows, columns = list(dict.fromkeys(order + names)), list(dict.fromkeys(own + parameters))

    def table(entries: np.ndarray, index: list[str], header: list[str]) -> Any:
        return pd.DataFrame(entries, pd.Index(index, name="requirement"), header)

    ordered = table(elasticities, names, parameters).loc[rows, columns]
    marks = np.where(coupling.pattern, "X", "0")
    values = {
        "class": coupling.kind,
        "threshold": threshold,
        "residual_coupling": coupling.residual,
        "reangularity": coupling.reangularity,
        "semangularity": coupling.semangularity,
        "convergence_factor": coupling.factor,
        "order": order,
        "set_by": own,
        "blocks": [[names[row] for row, _ in block] for block in coupling.blocks],
    }
    tables = {
        "elasticities": ordered,
        "weights": table(coupling.weights, order, own),
        "pattern": table(marks, order, own),
        "derivatives": table(slopes[0], names, parameters).loc[rows, columns],
    }
    return probe.findings(sentences, values, tables, {"matrix": _figure(ordered, coupling)})


def requirement_names(problem: Problem, nominal: Columns, given: Any = None) -> list[str]:
    """The functional requirements: those given, those declared, or the objectives."""
    chosen = problem.axioms.requirements if given is None else given
    return output_names(problem, nominal, chosen, "requirements")


def parameter_names(
    problem: Problem, given: Any = None, design: Mapping[str, Any] | None = None
) -> list[str]:
    """The design parameters: those given, the declared ones that can move, or all that can."""
    inactive = problem.conditions.inactive_in(design) if design else []
    if given is None:
        free = [v.name for v in problem.space.variables if not isinstance(v, Choice)]
        given = [name for name in problem.axioms.design_parameters if name in free]
        given = [name for name in given if name not in inactive]
    return numeric_variables(problem, given, "design_parameters", inactive)


def _figure(ordered: Any, coupling: Coupling) -> Any:
    entries = np.nan_to_num(ordered.to_numpy())
    largest = np.abs(entries).max(axis=1, keepdims=True)
    texts = [[f"{entry:.3g}" for entry in row] for row in ordered.to_numpy()]
    figure = matrix_figure(
        f"Design matrix ({coupling.kind}): % change of a requirement for 1 % of a parameter",
        entries / np.where(largest > 0, largest, 1.0),
        texts,
        list(ordered.index),
        list(ordered.columns),
    )
    for place in range(len(coupling.pairs)):
        near, far = place - 0.49, place + 0.49
        figure.add_shape(type="rect", x0=near, x1=far, y0=near, y1=far, line_color=colours.INK)
    figure.update_xaxes(title="design parameter (each requirement's own is outlined)")
    return figure.update_yaxes(title="requirement, in order")
