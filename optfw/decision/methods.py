"""The methods by which `pick` ranks its candidates."""

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from optfw.decision import desirability
from optfw.decision.candidates import Candidates
from optfw.decision.filters import NoDesignError
from optfw.errors import InputError, check_known, located
from optfw.evaluation.problem import Problem
from optfw.problem.units import to_unit
from optfw.problem.variables import is_number
from optfw.wording import listed, number, percent, quantity

if TYPE_CHECKING:
    pass

# How far a front must bulge, in the sum of its scaled objectives, to have a knee.
_LEAST_BULGE = 0.05
# A design this far towards the worst in an objective is no compromise; a circle has 0.71.
_NO_COMPROMISE = 0.8


def _knee(candidates: Candidates) -> tuple[np.ndarray, str]:
    scaled = candidates.scaled
    total = scaled.sum(axis=1)
    if not scaled.any():
        return total, "They are equally good; this is the first."
    # The ends of the front: best in one objective, or best in all but one.
    ends = [candidates.best(score) for own in scaled.T for score in (own, total - own)]
    knee = scaled[candidates.best(total)]
    # Among many objectives, giving up one for all the others is a corner, however good its sum.
    corner = len(knee) > 2 and knee.max() > max(0.5, 0.8 * knee.sum())
    if total[ends].min() - total.min() >= _LEAST_BULGE and not corner:
        return total, (
            "It is the knee: a step to any other design loses more than it gains, "
            "counting each objective by its range on the front."
        )
    worst = scaled.max(axis=1)
    if worst.min() > _NO_COMPROMISE:
        return candidates.proportional_loss, (
            "There is no knee and no real compromise: each is near the worst in some objective. "
            "This one loses the fewest per cent against the best values."
        )
    return worst, (
        "The front has no knee, so this is its most balanced design: no objective is more than "
        f"{percent(worst.min())} of the way from its best to its worst."
    )


def _weights(candidates: Candidates, weights: Any = None) -> tuple[np.ndarray, str]:
    if weights is None:
        example = dict.fromkeys(candidates.problem.objectives, 1)
        raise InputError(f"the method 'weights' needs weights, such as {example}")
    shares, told = _shares(candidates.problem, weights)
    return candidates.scaled @ shares, (
        f"It has the best weighted sum ({told}), with each objective scaled to its range on the "
        "front."
    )


def _topsis(candidates: Candidates, weights: Any = None) -> tuple[np.ndarray, str]:
    problem = candidates.problem
    equal = dict.fromkeys(problem.objectives, 1)
    shares, told = _shares(problem, equal if weights is None else weights)
    length = np.linalg.norm(candidates.objectives, axis=0)
    weighted = shares * candidates.objectives / np.where(length > 0, length, 1.0)
    from_best = np.linalg.norm(weighted - weighted.min(axis=0), axis=1)
    both = from_best + np.linalg.norm(weighted - weighted.max(axis=0), axis=1)
    remoteness = from_best / np.where(both > 0, both, 1.0)
    return remoteness, (
        f"By TOPSIS ({told}) it is nearest the ideal and farthest from the worst, with a "
        f"closeness of {1 - remoteness.min():.3f} out of 1."
    )


def _aspiration(candidates: Candidates, levels: Any = None) -> tuple[np.ndarray, str]:
    problem = candidates.problem
    if not isinstance(levels, Mapping) or not levels:
        raise InputError("the method 'aspiration' needs levels: a value for one objective or more")
    check_known("objective", levels, problem.objectives)
    wanted, shortfalls = {}, []
    for name, level in levels.items():
        with located(f"level of {name!r}"):
            wanted[name] = to_unit(level, problem.units.get(name, ""))
            if not math.isfinite(wanted[name]):
                raise InputError(f"must be finite, not {level!r}")
        column = problem.objectives.index(name)
        target = -wanted[name] if name in problem.maximize else wanted[name]
        shortfalls.append((candidates.objectives[:, column] - target) / candidates.span[column])
    score = np.max(shortfalls, axis=0)
    free = [name for name in problem.objectives if name not in levels]
    if free and (score <= 0).any():
        # Beating a level is not asked for, so what is to spare goes to the other objectives.
        rest = candidates.scaled[:, [problem.objectives.index(name) for name in free]]
        score = np.where(score <= 0, rest.mean(axis=1) - 1, score)
    best = candidates.best(score)
    told = {n: f"{n} {quantity(problem, n, level)}" for n, level in wanted.items()}
    missed = [name for name, short in zip(wanted, shortfalls, strict=True) if short[best] > 0]
    if not missed:
        why = f"is best in {listed(free)}" if free else "beats them by the most even margin"
        return score, f"Of those that reach the levels ({listed(told.values())}), it {why}."
    row = candidates.table.iloc[best]
    misses = [
        f"{told[name]} by {quantity(problem, name, abs(row[name] - wanted[name]), 3)}"
        for name in missed
    ]
    return score, f"None reaches every level. This one comes nearest, and misses {listed(misses)}."


def _desirability(
    candidates: Candidates, goals: Any = None, weights: Any = None
) -> tuple[np.ndarray, str]:
    overall, reason = desirability.judge(candidates.problem, candidates.table, goals, weights)
    return 1 - overall, reason


def _information(candidates: Candidates) -> tuple[np.ndarray, str]:
    from optfw.axiomatic.information import information_content

    bits = np.asarray(information_content(candidates.problem, candidates.table), dtype=float)
    bits = np.where(np.isnan(bits), np.inf, bits)
    least = bits.min()
    if math.isinf(least):
        raise NoDesignError(
            "every design has infinite information content: under its tolerances none reaches "
            "all the acceptable ranges"
        )
    reason = (
        f"It has the least information content, {number(least, 3)} bits: it is the most likely "
        "to meet its requirements when made to the tolerances."
    )
    if (tied := int((bits == least).sum())) > 1:
        reason += f" Of the {tied:,} that tie, it has the best sum of scaled objectives."
    return bits, reason


def _shares(problem: Problem, weights: Any) -> tuple[np.ndarray, str]:
    """Weights that add up to 1, and their wording. An objective without a weight has none."""
    if not isinstance(weights, Mapping):
        raise InputError(f"weights must be a dict of a number for each objective, not {weights!r}")
    check_known("objective", weights, problem.objectives)
    for name, weight in weights.items():
        if not is_number(weight) or not 0 <= weight < math.inf:
            raise InputError(f"the weight of {name!r} must be zero or more, not {weight!r}")
    shares = np.array([weights.get(name, 0) for name in problem.objectives], dtype=float)
    if not shares.any():
        raise InputError("at least one weight must be above zero")
    shares /= shares.sum()
    told = (f"{name} {percent(s)}" for name, s in zip(problem.objectives, shares, strict=True))
    return shares, ", ".join(told)


# Each gives a score for every candidate, the least being the best, and the reason in words.
METHODS: dict[str, Callable[..., tuple[np.ndarray, str]]] = {
    "knee": _knee,
    "weights": _weights,
    "topsis": _topsis,
    "aspiration": _aspiration,
    "information": _information,
    "desirability": _desirability,
}
