"""Derringer and Suich's desirability: the geometric mean of scores from 0 to 1."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from optfw.decision.filters import NoDesignError
from optfw.errors import InputError, check_known, located
from optfw.evaluation.problem import Problem
from optfw.problem.units import to_unit
from optfw.problem.variables import is_number
from optfw.wording import listed

if TYPE_CHECKING:
    import pandas as pd

_FORMS = (
    "[low, target, high], [unacceptable, ideal], or a dict with a target, low or high or both, "
    "and perhaps a shape"
)


@dataclass(frozen=True)
class Goal:
    """Desirability is 0 at `low` and at `high`, and 1 at the target and on a side without limit."""

    low: float
    target: float
    high: float
    shape: float = 1.0

    def distance(self, values: np.ndarray) -> np.ndarray:
        """0 at the target and 1 at a limit; negative beyond a target that has no limit there."""
        limits = [limit for limit in (self.low, self.high) if math.isfinite(limit)]
        shares = np.max(
            [(values - self.target) / (limit - self.target) for limit in limits], axis=0
        )
        return np.asarray(np.nan_to_num(shares, nan=1e300))

    def __call__(self, values: np.ndarray) -> np.ndarray:
        return np.asarray((1 - self.distance(values).clip(0, 1)) ** self.shape)


def read_goals(problem: Problem, table: "pd.DataFrame", goals: object) -> dict[str, Goal]:
    """The user's goals for numeric columns of a result table."""
    if not isinstance(goals, Mapping):
        raise InputError(f"goals must be a dict with outputs or variables as keys, not {goals!r}")
    check_known(
        "output or variable", goals, [k for k in table.columns if table[k].dtype.kind in "fiu"]
    )
    read = {}
    for name, given in goals.items():
        with located(f"goal for {name!r}"):
            read[name] = _goal(given, problem.units.get(name, ""), problem, name)
    return read


def _goal(given: object, unit: str, problem: Problem, name: str) -> Goal:
    if isinstance(given, list | tuple) and len(given) == 3:
        given = dict(zip(("low", "target", "high"), given, strict=True))
    elif isinstance(given, list | tuple) and len(given) == 2:
        worst, best = (to_unit(end, unit) for end in given)
        if name in problem.objectives:  # its direction is known, so either order will do
            worst, best = sorted((worst, best), reverse=name in problem.minimize)
        given = {"low" if worst < best else "high": worst, "target": best}
    if not isinstance(given, Mapping) or "target" not in given or not {"low", "high"} & set(given):
        raise InputError(f"a goal is {_FORMS}, not {given!r}")
    check_known("key", given, ["low", "target", "high", "shape"])
    ends = {key: to_unit(value, unit) for key, value in given.items() if key != "shape"}
    goal = Goal(**{"low": -math.inf, "high": math.inf, "shape": given.get("shape", 1.0), **ends})
    if not goal.low < goal.target < goal.high or not all(map(math.isfinite, ends.values())):
        raise InputError(f"low, target and high must be finite and in rising order, not {ends}")
    if not is_number(goal.shape) or not 0 < goal.shape < math.inf:
        raise InputError(f"shape must be a number above zero, not {goal.shape!r}")
    return goal


def judge(
    problem: Problem, table: "pd.DataFrame", goals: object, weights: object
) -> tuple[np.ndarray, str]:
    """The overall desirability of each row, and why the best is best.

    An objective without a goal runs from 0 at its worst among the rows to 1 at its best.
    """
    wishes = read_goals(problem, table, {} if goals is None else goals)
    for name in problem.objectives:
        low, high = float(table[name].min()), float(table[name].max())
        formula = problem.compiled.formulas.get(name)
        # The distance from a target needs no goal of its own if its output has one.
        spoken_for = (
            formula is not None and name.endswith("_off_target") and formula.names <= wishes.keys()
        )
        if name not in wishes and not spoken_for and high - low > 1e-9 * max(abs(low), abs(high)):
            rising = name in problem.maximize
            wishes[name] = Goal(low, high, math.inf) if rising else Goal(-math.inf, low, high)
    weights = {} if weights is None else weights
    if not isinstance(weights, Mapping):
        raise InputError(f"weights must be a dict of a number for each goal, not {weights!r}")
    check_known("goal or objective", weights, [*wishes, *problem.objectives])
    for name, weight in weights.items():
        if not is_number(weight) or not 0 <= weight < math.inf:
            raise InputError(f"the weight of {name!r} must be zero or more, not {weight!r}")
    if not wishes:
        return np.ones(
            len(table)
        ), "No objective differs between the designs, so all are equally desirable."
    importance = np.array([weights.get(name, 1) for name in wishes], dtype=float)
    if not importance.any():
        raise InputError("at least one weight must be above zero")
    each = np.column_stack([goal(table[name].to_numpy(float)) for name, goal in wishes.items()])
    overall = (each ** (importance / importance.sum())).prod(axis=1)
    if not overall.any():
        never = [name for name, column in zip(wishes, each.T, strict=True) if not column.any()]
        raise NoDesignError(
            "every design has a desirability of 0: none lies within the limits of "
            + (listed(never) if never else "all goals at once. Give each objective a wider goal")
        )
    parts = (f"{name} {d:.2f}" for name, d in zip(wishes, each[overall.argmax()], strict=True))
    return (
        overall,
        f"It has the highest desirability, {overall.max():.3f} of 1 ({', '.join(parts)}).",
    )
