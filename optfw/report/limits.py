"""What holds a front where it is: constraints, and the bounds of variables."""

import ast
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from optfw.problem.constraint import Constraint
from optfw.problem.expression import Expression, parse
from optfw.problem.problem import Problem
from optfw.problem.table import MARGIN, minimized
from optfw.problem.variables import Choice, Real, level_count

if TYPE_CHECKING:
    from optfw.run.result import Result

NEAR = 0.01
_MOST_COMPARED = 1000


@dataclass(frozen=True)
class Limit:
    """The part that one constraint plays in a run.

    Attributes:
        broken: how many evaluations break it; `alone` of them break nothing else.
        at_limit: the share of the front within 1 % of its limit.
        blocks: a design that breaks only this constraint would have improved the front.
        best_margin: the largest margin of any evaluation.
    """

    name: str
    text: str
    unit: str
    broken: int
    alone: int
    at_limit: float
    blocks: bool
    best_margin: float


def constraint_limits(result: "Result") -> list[Limit]:
    """Each constraint's part, the most limiting first."""
    problem, evaluations, front = result.problem, result.evaluations, result.front
    margins = evaluations[[MARGIN + name for name in problem.constraints]].to_numpy(dtype=float)
    lone = (margins >= 0).sum(axis=1) == margins.shape[1] - 1
    objectives, best = minimized(problem, evaluations), minimized(problem, front)
    limits = []
    for (name, text), margin in zip(problem.constraints.items(), margins.T, strict=True):
        alone = lone & (margin < 0)
        near = np.abs(relative_margin(problem, name, front, evaluations)) <= NEAR
        limits.append(
            Limit(
                name,
                text,
                margin_unit(problem, name),
                broken=result.record["counts"]["removed"].get(name, 0),
                alone=int(alone.sum()),
                at_limit=float(near.mean()) if len(front) else 0.0,
                blocks=_any_beats(objectives[alone], best),
                best_margin=float(np.fmax.reduce(margin, initial=-np.inf)),
            )
        )
    return sorted(limits, key=lambda limit: (-limit.at_limit, not limit.blocks, -limit.broken))


def relative_margin(
    problem: Problem, name: str, table: pd.DataFrame, evaluations: pd.DataFrame
) -> np.ndarray:
    """A constraint's margins in `table`, as shares of the limit that they are measured from.

    A limit of zero has no size, so there they are shares of how far the margin varies in the run.
    """
    text = problem.constraints[name]
    margin = table[MARGIN + name].to_numpy(dtype=float)
    if "==" in text:
        return np.where(margin >= 0, 0.0, np.nan)
    everywhere = evaluations[MARGIN + name].to_numpy(dtype=float)
    everywhere = np.abs(everywhere[np.isfinite(everywhere)])
    usual = np.quantile(everywhere, 0.75) if len(everywhere) else 0.0

    def side(expression: Expression) -> np.ndarray:
        values = {key: table[key].to_numpy() for key in expression.names if key in table}
        missing = expression.names - {*values, *problem.parameters, "pi", "e"}
        value = np.nan if missing else expression({**problem.parameters, **values})
        return np.broadcast_to(np.asarray(value, dtype=float), len(table))

    sides = np.array([side(e) for e in Constraint(text, problem.parameters).expressions])
    small, large = sides[0::2], sides[1::2]
    with np.errstate(all="ignore"):
        nearest = np.nan_to_num(large - small, nan=np.inf).argmin(axis=0), np.arange(len(table))
        pair = np.abs([small[nearest], large[nearest]])
        size = np.where(pair.min(axis=0) > 0, pair.max(axis=0), usual)
        return np.where(margin == 0, 0.0, margin / size)


def margin_unit(problem: Problem, name: str) -> str:
    """The unit of a constraint's margin, where a side that is just a name gives it away."""
    text = problem.constraints[name]
    if "==" in text:
        sides = [e.text for e in Constraint(text, problem.parameters).expressions]
    else:
        comparisons = [node for node in ast.walk(parse(text)) if isinstance(node, ast.Compare)]
        whole = [side for node in comparisons for side in (node.left, *node.comparators)]
        sides = [side.id for side in whole if isinstance(side, ast.Name)]
    units = {problem.units[side] for side in sides if side in problem.units}
    return units.pop() if len(units) == 1 else ""


def bound_limits(result: "Result") -> list[tuple[str, str, float, float]]:
    """Variables that half the front or more holds at a bound: name, which, value and share."""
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
        reach = NEAR / 2 * (warp(high) - warp(low)) if isinstance(variable, Real) else 0.0
        for which, bound in (("lower", low), ("upper", high)):
            share = float((np.abs(warp(values) - warp(bound)) <= reach).mean())
            if share >= 0.5:
                found.append((variable.name, which, bound, share))
    return sorted(found, key=lambda entry: -entry[3])


def _any_beats(candidates: np.ndarray, front: np.ndarray) -> bool:
    """Whether a candidate dominates a design of the front. Large sets are sampled."""
    candidates = candidates[np.isfinite(candidates).all(axis=1)]
    ours, theirs = (a[:: len(a) // _MOST_COMPARED + 1] for a in (candidates, front))
    ours = ours[:, None, :]
    return bool(((ours <= theirs).all(axis=2) & (ours < theirs).any(axis=2)).any())
