"""Local sensitivity, as the per cent change of an output for one per cent of a variable."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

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
from optfw.plotting import escape, figure
from optfw.wording import number


def elasticities(
    problem: Problem,
    design: Mapping[str, Any],
    *,
    outputs: Sequence[str] | None = None,
    variables: Sequence[str] | None = None,
    step: float = STEP,
) -> Findings:
    """By how many per cent each output changes for 1 % of each variable, at this design."""
    import pandas as pd

    step, inactive = check_share("step", step), problem.conditions.inactive_in(design)
    variables = numeric_variables(problem, variables, inactive=inactive)
    probe = Probe(problem)
    nominal = probe.nominal(design)
    names = output_names(problem, nominal, outputs)
    check_defined(nominal, names)
    slopes = derivatives(probe, nominal, names, variables, step)
    (matrix,), by_range = normalized(probe, nominal, names, variables, slopes)

    sentences = []
    for name, row in zip(names, np.nan_to_num(matrix), strict=True):
        strongest = int(np.abs(row).argmax())
        sentences.append(
            f"{name} responds most to {variables[strongest]}: 1 % more of it changes {name} by "
            f"{number(row[strongest], 3)} %."
            if row.any()
            else f"No variable changes {name} at this design."
        )
    sentences.append(by_range_in_words(by_range))
    if np.isnan(matrix).any():
        sentences.append("An entry is NaN where the model is undefined on both sides.")

    index = pd.Index(names, name="output")
    tables = {
        "elasticities": pd.DataFrame(matrix, index, variables),
        "derivatives": pd.DataFrame(slopes[0], index, variables),
    }
    labels = [escape(name) for name in variables]
    bars = [
        {"type": "bar", "name": escape(name), "x": row, "y": labels, "orientation": "h"}
        for name, row in zip(names, matrix, strict=True)
    ]
    chart = figure(
        "Elasticities at the design",
        bars,
        xaxis={"title": "change of the output (%) for 1 % more of the variable"},
        yaxis={"autorange": "reversed", "automargin": True},
        showlegend=True,
        height=max(420, 160 + 14 * matrix.size),
    )
    return probe.findings(sentences, {}, tables, {"bars": chart})
