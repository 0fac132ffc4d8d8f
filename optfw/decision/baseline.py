"""Whether designs beat a baseline. The terminal and the report judge by this alone."""

from typing import TYPE_CHECKING

import numpy as np

from optfw.decision.doubt import own_error
from optfw.evaluation.prediction_errors import ERROR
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
    """

    def __init__(self, result: RunData, label: str) -> None:
        self._problem = problem = result.problem
        self._mark = minimized(problem, result.baselines.loc[[label]])[0]
        self.rounding = ROUNDING * np.abs(self._mark)
        baseline = result.baselines.loc[[label]].iloc[0]
        errors = [own_error(problem, name, baseline) for name in problem.objectives]
        for place, name in enumerate(problem.objectives):
            if (column := STANDARD_ERROR + name) in result.front:
                own = baseline.get(column, np.nan)
                both = float(np.hypot(own, result.front[column].median()))
                errors[place] = 2 * both if np.isfinite(both) else np.inf
        self._noise = np.maximum(self.rounding, errors)

    def gains(self, designs: "pd.DataFrame") -> np.ndarray:
        """How much better each design is in each objective."""
        return self._mark - minimized(self._problem, designs)

    def beats(self, gains: np.ndarray) -> np.ndarray:
        """Which designs are worse in no objective and better in one, if only as predicted."""
        return (gains >= -self.rounding).all(axis=-1) & (gains > self.rounding).any(axis=-1)

    def sure(self, designs: "pd.DataFrame") -> np.ndarray:
        """Where a design differs by more than the noise, or either prediction's error."""
        noise = np.tile(self._noise, (len(designs), 1))
        for place, name in enumerate(self._problem.objectives):
            if ERROR + name in designs:
                own = np.nan_to_num(designs[ERROR + name].to_numpy(float), nan=np.inf)
                noise[:, place] = np.maximum(noise[:, place], own)
        return np.abs(self.gains(designs)) > noise

    def clearly_beats(self, designs: "pd.DataFrame") -> np.ndarray:
        """Which designs beat it, with a gain that is sure."""
        return self.beats(self.gains(designs)) & self.sure(designs).any(axis=-1)
