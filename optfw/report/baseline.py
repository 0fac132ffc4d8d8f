"""How the recommended design, and the front, compare with a baseline."""

from collections.abc import Mapping
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from optfw.decision.baseline import BaselineMark
from optfw.decision.doubt import honest_change, within_error
from optfw.report.headline import Headline
from optfw.report.limits import broken_constraints
from optfw.run.data import RunData
from optfw.run.noise.notes import within_noise
from optfw.wording import counted, listed, some


def against_baseline(result: RunData, design: Mapping[str, Any], label: str) -> Headline:
    """The comparison. A gain within the error of a prediction is not called a gain."""
    problem, row = result.problem, result.baselines.loc[[label]].iloc[0]
    name = f"baseline “{label}”"
    if row["status"] == "failed":
        return Headline(f"The {name} cannot be evaluated.", row["error"], "warning")

    def changes(other: Any) -> str:
        defined = [key for key in problem.objectives if np.isfinite(row[key])]
        return listed(f"{k} is {honest_change(problem, k, other, row)}" for k in defined)

    text = f"In the recommended design, {told}." if (told := changes(design)) else ""
    if not row["feasible"]:
        broken = some(broken_constraints(problem, row))
        return Headline(f"The {name} breaks {broken}.", text, "warning")

    standing = BaselineMark(result, label)

    def only_in(other: Any) -> str:
        """Names the sure gains, if there is a doubtful one beside them."""
        if not any(
            within_error(problem, k, other, row) or within_noise(k, other, row)
            for k in problem.objectives
        ):
            return ""
        sure = standing.sure(pd.DataFrame([other]))[0]
        return f" in {listed(compress(problem.objectives, sure))}"

    chosen = pd.DataFrame([design])
    ours = standing.gains(chosen)[0]
    gains = standing.gains(result.front)
    if standing.clearly_beats(chosen)[0]:
        return Headline(f"It beats the {name}{only_in(design)}.", text, "good")
    if (better := standing.clearly_beats(result.front)).any():
        span = np.where(np.ptp(gains, axis=0) > 0, np.ptp(gains, axis=0), 1.0)
        place = np.flatnonzero(better)[(gains[better] / span).min(axis=1).argmax()]
        best = result.front.iloc[place]
        scope = only_in(best)
        text += (
            f" The baseline is beaten{'' if scope else ' outright'} by "
            f"{counted(int(better.sum()), 'design')} on the front: in row {best.name}, "
            f"{changes(best)}."
        )
        return Headline(f"The {name} can be beaten{scope}.", text, "good", int(best.name))
    if standing.beats(gains).any():
        text += (
            " Some designs are estimated to beat it, but not by more than the noise."
            if problem.noisy
            else " Some designs are predicted to beat it, but not by more than the error of the "
            "fit."
        )
        return Headline(f"No design clearly beats the {name}.", text, "warning")
    if (np.abs(ours) <= standing.rounding).all():
        return Headline(f"It is no different from the {name}.", "Nothing better was found.")
    if standing.beats(-ours) and standing.sure(chosen).any():
        return Headline(f"The {name} is better than the recommended design.", text, "warning")
    return Headline(f"Nothing beats the {name} in every objective.", text)
