"""Whether designs beat a baseline. The terminal and the report judge by this alone."""

from typing import TYPE_CHECKING

import numpy as np

from optfw.evaluation.table import minimized
from optfw.problem.constraint import ROUNDING
from optfw.run.data import RunData
from optfw.run.noise.estimates import STANDARD_ERROR

if TYPE_CHECKING:
    import pandas as pd


class BaselineMark:
    """One feasible baseline as the mark to beat.

    Attributes:
        rounding: in each objective, a difference that is none.
        noise: in each objective, the gain that a fit's error or the noise could account for.
    """

    def __init__(self, result: RunData, label: str) -> None:
        self._problem = problem = result.problem
        self._mark = minimized(problem, result.baselines.loc[[label]])[0]
        self.rounding = ROUNDING * np.abs(self._mark)
        errors = [problem.predicted.get(name, 0.0) for name in problem.objectives]
        for place, name in enumerate(problem.objectives):
            if (column := STANDARD_ERROR + name) in result.front:
                own = result.baselines.loc[label].get(column, np.nan)
                both = float(np.hypot(own, result.front[column].median()))
                errors[place] = 2 * both if np.isfinite(both) else None
        self.noise = np.maximum(self.rounding, [np.inf if e is None else e for e in errors])

    def gains(self, designs: "pd.DataFrame") -> np.ndarray:
        """How much better each design is in each objective."""
        return self._mark - minimized(self._problem, designs)

    def beats(self, gains: np.ndarray) -> np.ndarray:
        """Which designs are worse in no objective and better in one, if only as predicted."""
        return (gains >= -self.rounding).all(axis=-1) & (gains > self.rounding).any(axis=-1)

    def clearly_beats(self, gains: np.ndarray) -> np.ndarray:
        """Which of those are better by more than a fit may be off."""
        return self.beats(gains) & (gains > self.noise).any(axis=-1)
