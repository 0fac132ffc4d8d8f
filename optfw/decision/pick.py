"""Choose one design from a run, and say why."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from optfw.decision import desirability
from optfw.decision.filters import NoDesignError, meeting
from optfw.errors import InputError, check_keywords, check_known, keywords, located
from optfw.evaluation.array_outputs import taken
from optfw.evaluation.prediction_errors import INTERVAL, with_errors
from optfw.evaluation.problem import Problem
from optfw.evaluation.table import minimized
from optfw.evaluation.tolerance_box import corner_limit
from optfw.findings import Findings
from optfw.numerics.dominance import nondominated
from optfw.problem.units import to_unit
from optfw.problem.variables import is_number, plain
from optfw.run.data import RunData
from optfw.run.noise.notes import estimate_sentence
from optfw.storage.call_journal import journalled_calls
from optfw.wording import honest_change, listed, number, percent, quantity, some

if TYPE_CHECKING:
    import pandas as pd

# How far a front must bulge, in the sum of its scaled objectives, to have a knee.
_LEAST_BULGE = 0.05
# A design this far towards the worst in an objective is no compromise; a circle has 0.71.
_NO_COMPROMISE = 0.8
_MOST_TRADES_TOLD = 3
_LEAST_GAIN_TOLD = 0.01


@dataclass(frozen=True)
class _Candidates:
    """Non-dominated designs. `scaled` has each objective from 0 (best among them) to 1 (worst)."""

    problem: Problem
    table: "pd.DataFrame"
    objectives: np.ndarray
    span: np.ndarray
    scaled: np.ndarray

    @classmethod
    def of(cls, problem: Problem, table: "pd.DataFrame") -> "_Candidates":
        objectives = minimized(problem, table)
        size = np.abs(objectives).max(axis=0)
        spread = np.ptp(objectives, axis=0)
        # Rounding noise in an objective that is really constant must not be blown up to 0..1.
        span = np.where(spread > 1e-9 * size, spread, np.where(size > 0, size, 1.0))
        return cls(problem, table, objectives, span, (objectives - objectives.min(axis=0)) / span)

    def best(self, score: np.ndarray) -> int:
        return int(self.order(score)[0])

    def order(self, score: np.ndarray) -> np.ndarray:
        """Positions by rising score. Ties go to the least loss: by range, then in proportion."""
        return np.lexsort((self.proportional_loss, self.scaled.sum(axis=1), score))

    @property
    def proportional_loss(self) -> np.ndarray:
        """What a design gives up in the objectives, each relative to its own size."""
        size = np.abs(self.objectives).max(axis=0)
        return self.scaled @ (self.span / np.where(size > 0, size, 1.0))


def pick(
    result: RunData,
    method: str = "knee",
    *,
    where: str | Sequence[str] = (),
    run_model: bool = False,
    **options: Any,
) -> Findings:
    """Choose a design from a run.

    Args:
        method: "knee"; "weights" or "topsis", with `weights={objective: number}`; "aspiration",
            with `levels={objective: value}`; "information", for the least information content;
            or "desirability", with `goals` and `weights`.
        where: conditions such as "mass <= 10". They act as further constraints, so the choice is
            from the front of the feasible evaluations that meet them.
        run_model: let "information" run an expensive model.

    Returns:
        Why, in `text`, whose parts are "reason" and "trades" (the "row" and "text" of each
        alternative); the design's row as a dict under "design" and its number under "row"; and
        every candidate, best first, in "ranking".
    """
    check_known("method", [method], _METHODS)
    scoring = _METHODS[method]
    for name in options:
        users = [key for key, other in _METHODS.items() if name in keywords(other)]
        if users and method not in users:
            raise InputError(f"{name} are for the method {' or '.join(users)}, not {method}")
    check_keywords(f"option of {method}", options, scoring)
    if method == "information" and not result.has_model:
        raise InputError(
            "information content needs the model, which a run folder does not hold; "
            "give the run's study with --study"
        )
    conditions: list[Any] = list(where) if isinstance(where, list | tuple) else [where]
    candidates = _Candidates.of(result.problem, _front(result, conditions, options.get("goals")))
    with _model_calls(result, method, len(candidates.table), run_model):
        score, reason = scoring(candidates, **options)
    order = candidates.order(score)
    ranking = candidates.table.iloc[order].copy()
    # The dot keeps the name apart from any output's.
    ranking.insert(0, "pick.score", score[order])
    row = candidates.table.iloc[order[:1]]
    # A lone candidate needs no method, but its levels or bits are still worth telling.
    obvious = len(order) == 1 and method not in ("aspiration", "information", "desirability")
    reason = (
        _scope(candidates, conditions) if not options.get("goals") else _among(conditions)
    ) + ("" if obvious else f" {reason}")
    trades = _trades(candidates, order[0])
    sentences = [reason, *(trade["text"] for trade in trades)]
    if predicted := [n for n in result.problem.objectives if n in result.problem.predicted]:
        sentences.append(f"The values of {listed(predicted)} are predicted; confirm them by test.")
    intervals = _intervals(result.problem, row)
    if result.noise:
        sentences.append(estimate_sentence(result.problem, row, bool(conditions)))
    return Findings(
        " ".join([*sentences, *intervals]),
        values={
            "method": method,
            "row": plain(row.index[0]),
            "design": {name: plain(row[name].iloc[0]) for name in row},
            "reason": reason,
            "trades": trades,
            **({"intervals": intervals[0]} if intervals else {}),
        },
        tables={"ranking": ranking},
    )


def _intervals(problem: Problem, row: "pd.DataFrame") -> list[str]:
    """Where the result of a confirmation run should fall."""
    told = [
        f"{name} between {number(value - reach)} and {quantity(problem, name, value + reach)}"
        for name in problem.predicted
        if INTERVAL + name in row
        for value, reach in [row[[name, INTERVAL + name]].to_numpy(float)[0]]
        if reach > 1e-9 * abs(value)
    ]
    return [f"One new trial should give {some(told)} (95 % prediction intervals)."] if told else []


def _model_calls(
    result: RunData, method: str, designs: int, run_model: bool
) -> AbstractContextManager[object]:
    """Journal the calls of an expensive model, which only the user may start."""
    problem, seconds = result.problem, result.seconds_per_evaluation
    if method != "information" or not problem.tolerances or not (run_model or result.is_expensive):
        return nullcontext()
    if not run_model:
        calls = designs * (1 + min(2 ** len(problem.tolerances), corner_limit(problem)))
        each = "" if seconds is None else f", at about {number(seconds, 2)} s each"
        raise InputError(
            f"information content needs some {calls:,} model calls{each}. To allow them, pass "
            "--run-model (run_model=True in Python)"
        )
    return journalled_calls(problem, result.folder)


def _front(result: RunData, conditions: list[Any], goals: object) -> "pd.DataFrame":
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


def _knee(candidates: _Candidates) -> tuple[np.ndarray, str]:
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


def _weights(candidates: _Candidates, weights: Any = None) -> tuple[np.ndarray, str]:
    if weights is None:
        example = dict.fromkeys(candidates.problem.objectives, 1)
        raise InputError(f"the method 'weights' needs weights, such as {example}")
    shares, told = _shares(candidates.problem, weights)
    return candidates.scaled @ shares, (
        f"It has the best weighted sum ({told}), with each objective scaled to its range on the "
        "front."
    )


def _topsis(candidates: _Candidates, weights: Any = None) -> tuple[np.ndarray, str]:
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


def _aspiration(candidates: _Candidates, levels: Any = None) -> tuple[np.ndarray, str]:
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
    candidates: _Candidates, goals: Any = None, weights: Any = None
) -> tuple[np.ndarray, str]:
    overall, reason = desirability.judge(candidates.problem, candidates.table, goals, weights)
    return 1 - overall, reason


def _information(candidates: _Candidates) -> tuple[np.ndarray, str]:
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


def _scope(candidates: _Candidates, conditions: list[str]) -> str:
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


def _among(conditions: list[str]) -> str:
    return f"Chosen from all feasible designs{' with ' * bool(conditions)}{listed(conditions)}."


def _trades(candidates: _Candidates, chosen: int) -> list[dict[str, Any]]:
    """What the best value of each objective would cost, starting with the largest gain."""
    problem, scaled = candidates.problem, candidates.scaled
    values = candidates.table[list(problem.objectives)].to_numpy(dtype=float)
    trades = []
    for gained in np.argsort(-scaled[chosen], kind="stable")[:_MOST_TRADES_TOLD]:
        end = candidates.best(scaled[:, gained])
        lost = int(np.argmax(scaled[end] - scaled[chosen]))
        if scaled[chosen, gained] > _LEAST_GAIN_TOLD and scaled[end, lost] > scaled[chosen, lost]:
            gain, loss = (
                honest_change(problem, problem.objectives[k], values[end, k], values[chosen, k])
                for k in (gained, lost)
            )
            row = plain(candidates.table.index[end])
            text = (
                f"Row {row} has the best {problem.objectives[gained]}, {gain}, "
                f"but its {problem.objectives[lost]} is {loss}."
            )
            trades.append({"row": row, "text": text})
    return trades


# Each gives a score for every candidate, the least being the best, and the reason in words.
_METHODS: dict[str, Callable[..., tuple[np.ndarray, str]]] = {
    "knee": _knee,
    "weights": _weights,
    "topsis": _topsis,
    "aspiration": _aspiration,
    "information": _information,
    "desirability": _desirability,
}
