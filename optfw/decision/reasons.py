"""What `pick` says beside the reason of its method: the scope, the trades and the intervals."""

from typing import TYPE_CHECKING, Any

import numpy as np

from optfw.decision.candidates import Candidates
from optfw.decision.doubt import honest_change
from optfw.evaluation.prediction_errors import INTERVAL
from optfw.evaluation.problem import Problem
from optfw.problem.variables import plain
from optfw.wording import listed, number, quantity, some

if TYPE_CHECKING:
    import pandas as pd

_MOST_TRADES_TOLD = 3
_LEAST_GAIN_TOLD = 0.01


def tell_scope(candidates: Candidates, conditions: list[str]) -> str:
    """What the choice was made from."""
    problem, count = candidates.problem, len(candidates.table)
    among = f" with {listed(conditions)}" if conditions else ""
    if count > 1 and len(problem.objectives) == 1:
        return f"{count:,} feasible designs{among} tie for the best {problem.objectives[0]}."
    if count > 1:
        # Conditions can bring back designs that are not on the run's front.
        what = f"best trade-offs{among}" if conditions else "designs on the front"
        return f"Chosen from the {count:,} {what}."
    if len(problem.objectives) == 1:
        most = "highest" if problem.maximize else "lowest"
        return f"It has the {most} {problem.objectives[0]} of all feasible designs{among}."
    return f"No feasible design{among} beats it in any objective, so there is no trade-off to make."


def tell_among(conditions: list[str]) -> str:
    """The same, where goals can favour a design that is not on the front."""
    return f"Chosen from all feasible designs{' with ' * bool(conditions)}{listed(conditions)}."


def tell_trades(candidates: Candidates, chosen: int) -> list[dict[str, Any]]:
    """What the best value of each objective would cost, starting with the largest gain."""
    problem, scaled, rows = candidates.problem, candidates.scaled, candidates.table.iloc
    trades = []
    for gained in np.argsort(-scaled[chosen], kind="stable")[:_MOST_TRADES_TOLD]:
        end = candidates.best(scaled[:, gained])
        lost = int(np.argmax(scaled[end] - scaled[chosen]))
        if scaled[chosen, gained] > _LEAST_GAIN_TOLD and scaled[end, lost] > scaled[chosen, lost]:
            gain, loss = (
                honest_change(problem, problem.objectives[k], rows[end], rows[chosen])
                for k in (gained, lost)
            )
            row = plain(candidates.table.index[end])
            text = (
                f"Row {row} has the best {problem.objectives[gained]}, {gain}, "
                f"but its {problem.objectives[lost]} is {loss}."
            )
            trades.append({"row": row, "text": text})
    return trades


def tell_intervals(problem: Problem, row: "pd.DataFrame") -> list[str]:
    """Where the result of a confirmation run should fall."""
    told = [
        f"{name} between {number(value - reach)} and {quantity(problem, name, value + reach)}"
        for name in problem.predicted
        if INTERVAL + name in row
        for value, reach in [row[[name, INTERVAL + name]].to_numpy(float)[0]]
        if reach > 1e-9 * abs(value)
    ]
    return [f"One new trial should give {some(told)} (95 % prediction intervals)."] if told else []
