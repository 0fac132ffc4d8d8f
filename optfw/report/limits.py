"""What holds a front where it is: constraints, and the bounds of variables."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from optfw.evaluation.prediction_errors import ERROR, with_errors
from optfw.evaluation.problem import Problem
from optfw.evaluation.table import MARGIN, minimized
from optfw.numerics.dominance import nondominated
from optfw.problem.expression import Expression
from optfw.problem.variables import Choice, Real, level_count
from optfw.run.data import RunData
from optfw.run.noise.estimates import STANDARD_ERROR

_NEAR_IN_ERRORS = 4  # a confirmed design keeps about two standard errors away
_NEAR = 0.01
OFTEN = 0.05
_MUCH = 0.25
_MOST_SIFTED = 20_000
_MOST_COMPARED = 1000


@dataclass(frozen=True)
class Limit:
    """The part that one constraint plays in a run.

    Attributes:
        broken: how many evaluations break it; `alone` of them break nothing else.
        at_limit: the share of the front within 1 % of its limit.
        holds: the recommended design is among them.
        caps: the objectives whose best design on the front is at that limit.
        blocked: the share of the front that is beaten by designs which break only this.
        best_margin: the largest margin of any evaluation.
        error: the recommended design's error in a prediction that stands alone on one side, or 0.
        varies: the margin is not the same in every design, as it is in `faults <= 0` with none.
    """

    name: str
    text: str
    unit: str
    broken: int
    alone: int
    at_limit: float
    holds: bool
    caps: list[str]
    blocked: float
    best_margin: float
    error: float
    varies: bool

    @property
    def limiting(self) -> bool:
        """Whether relaxing it is likely to improve the front."""
        presses = self.at_limit >= OFTEN or self.holds or bool(self.caps)
        return (presses and self.varies) or self.blocked >= _MUCH


def constraint_limits(result: RunData, recommended: int | None) -> list[Limit]:
    """Each constraint's part, the most limiting first."""
    problem, evaluations, front = result.problem, result.estimates, result.front
    evaluations = evaluations.loc[0:]  # without reused rows outside the bounds
    margins = evaluations[[MARGIN + name for name in problem.constraints]].to_numpy(dtype=float)
    breaks_one = (margins >= 0).sum(axis=1) == margins.shape[1] - 1
    objectives, best = minimized(problem, evaluations), minimized(problem, front)
    ends = dict(zip(problem.objectives, best.argmin(axis=0), strict=True)) if len(front) else {}
    chosen = with_errors(problem, evaluations.loc[[] if recommended is None else [recommended]])
    limits, removed = [], result.record["counts"]["removed"]
    for (name, text), margin in zip(problem.constraints.items(), margins.T, strict=True):
        alone = breaks_one & (margin < 0)
        near = at_limit(problem, name, front, evaluations)
        bare = [ERROR + n for n in _bare_names(problem, name) if n in problem.predicted]
        errors = chosen[bare].to_numpy(dtype=float)
        limits.append(
            Limit(
                name,
                text,
                margin_unit(problem, name),
                broken=int((margin < 0).sum()) if problem.noisy else removed.get(name, 0),
                alone=int(alone.sum()),
                at_limit=float(near.mean()) if len(front) else 0.0,
                holds=bool(at_limit(problem, name, chosen, evaluations).any()),
                caps=[objective for objective, row in ends.items() if near[row]],
                blocked=_share_beaten(objectives[alone], best),
                best_margin=float(np.fmax.reduce(margin, initial=-np.inf)),
                error=float(np.fmax.reduce(errors, axis=None, initial=0.0)),
                varies=len(np.unique(margin[~np.isnan(margin)])) > 1,
            )
        )
    return sorted(limits, key=lambda k: (not k.limiting, -k.at_limit, -k.broken))


def at_limit(
    problem: Problem, name: str, table: pd.DataFrame, evaluations: pd.DataFrame
) -> np.ndarray:
    """Mask of the rows of `table` within 1 % of a constraint's limit, or as near as noise lets."""
    near = np.abs(relative_margin(problem, name, table, evaluations)) <= _NEAR
    if (errors := STANDARD_ERROR + MARGIN + name) in table:
        near |= (table[MARGIN + name].abs() <= _NEAR_IN_ERRORS * table[errors]).to_numpy()
    return near


def relative_margin(
    problem: Problem, name: str, table: pd.DataFrame, evaluations: pd.DataFrame
) -> np.ndarray:
    """A constraint's margins in `table`, as shares of the limit that they are measured from.

    A limit of zero has no size, so there they are shares of how far the margin varies in the run.
    """
    constraint = problem.compiled.constraints[name]
    margin = table[MARGIN + name].to_numpy(dtype=float)
    if constraint.has_equality:
        return np.where(margin >= 0, 0.0, np.nan)
    everywhere = evaluations[MARGIN + name].to_numpy(dtype=float)
    everywhere = np.abs(everywhere[np.isfinite(everywhere)])
    usual = np.quantile(everywhere, 0.75) if len(everywhere) else 0.0

    columns = {key: table[key].to_numpy() for key in table.columns}

    def side(expression: Expression) -> np.ndarray:
        return np.broadcast_to(problem.compiled.typical_value(expression, columns), len(table))

    left, right = (np.array([side(pair[end]) for pair in constraint.sides]) for end in (0, 1))
    with np.errstate(all="ignore"):
        nearest = np.nan_to_num(abs(left - right), nan=np.inf).argmin(axis=0), np.arange(len(table))
        pair = np.abs([left[nearest], right[nearest]])
        size = np.where(np.fmin.reduce(pair) > 0, np.fmax.reduce(pair), usual)
        return np.where(margin == 0, 0.0, margin / size)


def margin_unit(problem: Problem, name: str) -> str:
    """The unit of a constraint's margin, where a side that is just a name gives it away."""
    units = {problem.units.get(side) for side in _bare_names(problem, name)} - {None}
    return str(units.pop()) if len(units) == 1 else ""


def column_units(problem: Problem) -> dict[str, str]:
    """The units of a result table's columns, the margins and standard errors among them."""
    margins = {MARGIN + name: margin_unit(problem, name) for name in problem.constraints}
    units = margins | dict(problem.units)
    return units | {STANDARD_ERROR + name: unit for name, unit in units.items()}


def _bare_names(problem: Problem, name: str) -> list[str]:
    """The sides of a constraint that are just a name."""
    pairs = problem.compiled.constraints[name].sides
    return [side.text for pair in pairs for side in pair if side.text in side.names]


def broken_constraints(problem: Problem, design: pd.Series) -> list[str]:
    """The names of the constraints that a row breaks."""
    return [name for name in problem.constraints if design[MARGIN + name] < 0]


def bound_limits(result: RunData) -> list[tuple[str, str, float]]:
    """Variables that half the front or more holds at a bound: name, which bound, its value."""
    found = []
    for variable in result.problem.variables:
        if isinstance(variable, Choice) or level_count(variable) < 3 or not len(result.front):
            continue
        values = result.front[variable.name].to_numpy(dtype=float)
        low, high = (
            (variable.values[0], variable.values[-1])
            if hasattr(variable, "values")
            else (variable.low, variable.high)
        )
        warp = np.log if isinstance(variable, Real) and variable.log else np.asarray
        reach = _NEAR / 2 * (warp(high) - warp(low)) if isinstance(variable, Real) else 0.0
        for which, bound in (("lower", low), ("upper", high)):
            share = float((np.abs(warp(values) - warp(bound)) <= reach).mean())
            if share >= 0.5:
                found.append((variable.name, which, bound))
    return found


def _share_beaten(candidates: np.ndarray, front: np.ndarray) -> float:
    """How much of the front these candidates dominate. Large sets are sampled."""
    candidates = candidates[np.isfinite(candidates).all(axis=1)]
    if not len(candidates) or not len(front):
        return 0.0
    candidates = candidates[:: len(candidates) // _MOST_SIFTED + 1]
    candidates = candidates[nondominated(candidates)]
    ours, theirs = (a[:: len(a) // _MOST_COMPARED + 1] for a in (candidates, front))
    ours = ours[:, None, :]
    return float(((ours <= theirs).all(axis=2) & (ours < theirs).any(axis=2)).any(axis=0).mean())
