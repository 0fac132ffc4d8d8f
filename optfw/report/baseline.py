"""How the recommended design, and the front, compare with a baseline."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from optfw.analysis.wording import change, counted, listed, some
from optfw.problem.constraint import ROUNDING
from optfw.problem.table import minimized
from optfw.report.headline import Headline
from optfw.report.limits import broken_constraints

if TYPE_CHECKING:
    from optfw.run.result import Result

_UNPROVEN = "But the gain is not shown to exceed the error of the fit."


def against_baseline(result: "Result", design: Mapping[str, Any], label: str) -> Headline:
    """The comparison. A gain within the error of a prediction is not called a gain."""
    problem, row = result.problem, result.baselines.loc[label]
    name = f"baseline “{label}”"
    if row["status"] == "failed":
        return Headline(f"The {name} cannot be evaluated.", row["error"], "warning")

    def changes(other: Any) -> str:
        defined = [key for key in problem.objectives if np.isfinite(row[key])]
        return listed(f"{key} is {change(problem, key, other[key], row[key])}" for key in defined)

    text = f"In the recommended design, {told}." if (told := changes(design)) else ""
    if not row["feasible"]:
        broken = some(broken_constraints(problem, row))
        return Headline(f"The {name} breaks {broken}.", text, "warning")

    theirs = minimized(problem, result.baselines.loc[[label]])[0]
    rounding = ROUNDING * np.abs(theirs)
    errors = [problem.predicted.get(key, 0.0) for key in problem.objectives]
    noise = np.maximum(rounding, [np.inf if error is None else error for error in errors])

    def beats(gains: np.ndarray, by: np.ndarray) -> np.ndarray:
        return (gains >= -rounding).all(axis=-1) & (gains > by).any(axis=-1)

    ours = theirs - minimized(problem, pd.DataFrame([design]))[0]
    gains = theirs - minimized(problem, result.front)
    if beats(ours, noise):
        return Headline(f"It beats the {name}.", text, "good")
    if (better := beats(gains, noise)).any():
        span = np.where(np.ptp(gains, axis=0) > 0, np.ptp(gains, axis=0), 1.0)
        best = result.front[better].iloc[int((gains[better] / span).min(axis=1).argmax())]
        text += (
            f" The baseline is beaten outright by {counted(int(better.sum()), 'design')} on the "
            f"front: in row {best.name}, {changes(best)}."
        )
        return Headline(f"The {name} can be beaten.", text, "good", int(best.name))
    if beats(gains, rounding).any():
        text += " Some designs on the front are predicted to beat it outright."
        return Headline(f"No design clearly beats the {name}.", f"{text} {_UNPROVEN}", "warning")
    if (np.abs(ours) <= rounding).all():
        return Headline(f"It is no different from the {name}.", "Nothing better was found.")
    if beats(-ours, rounding):
        return Headline(f"The {name} is better than the recommended design.", text, "warning")
    return Headline(f"Nothing beats the {name} in every objective.", text)
