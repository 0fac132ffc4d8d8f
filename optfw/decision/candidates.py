"""The designs among which `pick` chooses."""

from collections import Counter
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from optfw.decision import desirability
from optfw.decision.filters import NoDesignError, meeting
from optfw.evaluation.array_outputs import taken
from optfw.evaluation.prediction_errors import with_errors
from optfw.evaluation.problem import Problem
from optfw.evaluation.table import minimized
from optfw.numerics.dominance import nondominated
from optfw.run.data import RunData
from optfw.wording import some

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Candidates:
    """Non-dominated designs. `scaled` has each objective from 0 (best among them) to 1 (worst)."""

    problem: Problem
    table: "pd.DataFrame"
    objectives: np.ndarray
    span: np.ndarray
    scaled: np.ndarray

    @classmethod
    def of(cls, problem: Problem, table: "pd.DataFrame") -> "Candidates":
        objectives = minimized(problem, table)
        size = np.abs(objectives).max(axis=0)
        spread = np.ptp(objectives, axis=0)
        # Rounding noise in an objective that is really constant must not be blown up to 0..1.
        span = np.where(spread > 1e-9 * size, spread, np.where(size > 0, size, 1.0))
        return cls(problem, table, objectives, span, (objectives - objectives.min(axis=0)) / span)

    def best(self, score: np.ndarray) -> int:
        """The position of the least score."""
        return int(self.order(score)[0])

    def order(self, score: np.ndarray) -> np.ndarray:
        """Positions by rising score. Ties go to the least loss: by range, then in proportion."""
        return np.lexsort((self.proportional_loss, self.scaled.sum(axis=1), score))

    @property
    def proportional_loss(self) -> np.ndarray:
        """What a design gives up in the objectives, each relative to its own size."""
        size = np.abs(self.objectives).max(axis=0)
        return self.scaled @ (self.span / np.where(size > 0, size, 1.0))


def eligible(result: RunData, conditions: list[Any], goals: object) -> "pd.DataFrame":
    """The designs to choose from: the front of the feasible ones that meet the conditions."""
    if not len(result.front) and result.noise and result.record["counts"]["feasible"]:
        raise NoDesignError(
            "no design is confirmed as feasible, so there is none to pick. The model is noisy: "
            "run again with a larger budget, or see `unconfirmed` for the likeliest designs"
        )
    if not len(result.front):
        broken = Counter(result.record["counts"]["removed"]).most_common()
        most = some([f"{name} ({count:,})" for name, count in broken if count])
        raise NoDesignError(
            "the run found no feasible design, so there is none to pick"
            + (f"; most often broken: {most}" if most else "")
        )
    if not conditions and not goals:
        return result.front
    problem, table = result.problem, result.estimates[result.estimates["feasible"]]
    if conditions:
        places = np.searchsorted(result.rows.numbers, table.index)
        table = meeting(problem, table, conditions, taken(result.rows.batch.arrays, places))
    objectives = minimized(problem, table)
    if goals:  # a target can make a design best that is not on the run's front
        wishes = desirability.read_goals(problem, table, goals)
        others = [place for place, name in enumerate(problem.objectives) if name not in wishes]
        distances = [goal.distance(table[name].to_numpy(float)) for name, goal in wishes.items()]
        objectives = np.column_stack([objectives[:, others], *distances])
    return with_errors(problem, table[nondominated(objectives)])
