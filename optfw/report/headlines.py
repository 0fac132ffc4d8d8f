"""What a run found, in plain words: the opening of its report."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from optfw.analysis.wording import change, counted, listed, number, percent, quantity
from optfw.problem.findings import Findings
from optfw.problem.problem import Problem
from optfw.problem.table import MARGIN, minimized
from optfw.report.convergence import LEVEL_GAIN, Convergence
from optfw.report.limits import Limit, bound_limits

if TYPE_CHECKING:
    import pandas as pd

    from optfw.run.result import Result

_MOST_NAMED = 4
_MOST_BASELINES = 2
_FEWEST_TO_JUDGE = 20


@dataclass(frozen=True)
class Headline:
    """A finding: its gist, the evidence, how welcome it is, and the row of a design it names."""

    gist: str
    text: str = ""
    tone: str = "neutral"
    row: int | None = None


def headlines(
    result: "Result", choice: Findings | None, limits: list[Limit], growth: Convergence | None
) -> list[Headline]:
    """The findings, in the order in which a reader asks for them."""
    found = [_counts(result)]
    if choice is None:
        found += _blocked(result, limits)
    else:
        found.append(_recommendation(result.problem, choice))
        for name in result.baselines.index[:_MOST_BASELINES]:
            found.append(_against(result, choice["design"], result.baselines.loc[[name]]))
        found += [*_limiting(result, limits), _progress(result, growth)]
    return [*found, *_cautions(result)]


def broken_constraints(problem: Problem, design: Any) -> list[str]:
    """The names of the constraints that a row breaks."""
    return [name for name in problem.constraints if design[MARGIN + name] < 0]


def _some(phrases: list[str]) -> str:
    more = len(phrases) - _MOST_NAMED
    return listed([*phrases[:_MOST_NAMED], f"{more} more"] if more > 1 else phrases)


def _counts(result: "Result") -> Headline:
    counts = result.record["counts"]
    total, feasible, failed = counts["evaluations"], counts["feasible"], counts["failed"]
    if not total:
        return Headline("No design has been evaluated.", tone="bad")
    if failed == total:
        return Headline(f"All {counted(total, 'evaluation')} failed.", "See Failures.", "bad")
    shares = [f"{feasible:,} {'is' if feasible == 1 else 'are'} feasible"]
    shares += [f"{broken:,} infeasible"] if (broken := total - feasible - failed) else []
    shares.append(f"{failed:,} failed" if failed else "none failed")
    text = f"Of {total:,} evaluated, {listed(shares)}."
    if not feasible:
        return Headline("No design meets all the constraints.", text, "bad")
    front = counts["front"]
    gist = f"{counted(front, 'design')} {'is' if front == 1 else 'are'} on the front."
    if len(result.problem.objectives) == 1:
        gist = "One design is best." if front == 1 else f"{front:,} designs tie for best."
    return Headline(gist, text, "warning" if failed > total / 10 else "neutral")


def _blocked(result: "Result", limits: list[Limit]) -> list[Headline]:
    if not len(result.least_violating):
        return []
    never = [limit for limit in limits if limit.broken and limit.best_margin < 0]
    if never:
        gist = f"No design meets {_some([limit.name for limit in never])}."
        text = " ".join(
            f"At best, {k.text} is missed by {number(-k.best_margin, 3)} {k.unit}".strip() + "."
            for k in never[:_MOST_NAMED]
        )
    else:
        gist = "Each constraint can be met, but not all together."
        most = [f"{limit.name} ({limit.broken:,})" for limit in limits if limit.broken]
        text = f"Most often broken: {_some(most)}."
    closest = result.least_violating.iloc[0]
    units = {limit.name: limit.unit for limit in limits}
    misses = [
        f"{name} by {number(-closest[MARGIN + name], 3)} {units[name]}".strip()
        for name in broken_constraints(result.problem, closest)
    ]
    advice = "Relax a constraint, widen the bounds"
    advice += "." if _exhaustive(result) else " or search for longer."
    nearest = Headline(
        f"Row {closest.name} comes closest.",
        f"It misses {_some(misses)}. {advice}",
        row=int(closest.name),
    )
    return [Headline(gist, text, "bad"), nearest]


def _recommendation(problem: Problem, choice: Findings) -> Headline:
    design = choice["design"]
    values = [f"{name} {quantity(problem, name, design[name])}" for name in problem.objectives]
    return Headline(f"Recommended: {listed(values)}.", choice.text, row=choice["row"])


def _against(result: "Result", design: dict[str, Any], baseline: "pd.DataFrame") -> Headline:
    problem, row = result.problem, baseline.iloc[0]
    name = f"baseline “{row.name}”"
    theirs = minimized(problem, baseline)[0]
    if row["status"] == "failed":
        return Headline(f"The {name} cannot be evaluated.", row["error"], "warning")

    def changes(of: Any) -> str:
        defined = [
            n for n, value in zip(problem.objectives, theirs, strict=True) if np.isfinite(value)
        ]
        return listed(f"{n} is {change(problem, n, of[n], row[n])}" for n in defined)

    told = changes(design)
    text = f"In the recommended design, {told}." if told else ""
    if not row["feasible"]:
        broken = _some(broken_constraints(problem, row))
        return Headline(f"The {name} breaks {broken}.", text, "warning")

    front = minimized(problem, result.front)
    slack = 1e-9 * np.abs(theirs)
    beats = _dominates(front, theirs, slack)
    ours = np.array([design[n] * (-1 if n in problem.maximize else 1) for n in problem.objectives])
    if _dominates(ours[None], theirs, slack)[0]:
        return Headline(f"It beats the {name}.", text, "good")
    if beats.any():
        span = np.where(np.ptp(front, axis=0) > 0, np.ptp(front, axis=0), 1.0)
        gains = ((theirs - front[beats]) / span).min(axis=1)
        best = result.front[beats].iloc[int(gains.argmax())]
        text += (
            f" {counted(int(beats.sum()), 'design')} on the front beat{'s' * bool(beats.sum() == 1)} "
            f"the baseline outright: in row {best.name}, {changes(best)}."
        )
        return Headline(f"The {name} can be beaten.", text, "good", int(best.name))
    if (np.abs(ours - theirs) <= slack).all():
        return Headline(f"It is no different from the {name}.", "Nothing better was found.")
    if _dominates(-ours[None], -theirs, slack)[0]:
        return Headline(f"The {name} is better than the recommended design.", text, "warning")
    return Headline(f"Nothing beats the {name} in every objective.", text)


def _dominates(points: np.ndarray, other: np.ndarray, slack: np.ndarray) -> np.ndarray:
    return (points <= other + slack).all(axis=1) & (points < other - slack).any(axis=1)


def _limiting(result: "Result", limits: list[Limit]) -> list[Headline]:
    several = len(result.front) > 1
    active = [limit for limit in limits if limit.at_limit or limit.blocks]
    near = [
        f"{k.name} on {percent(k.at_limit)}" if several else k.name for k in active if k.at_limit
    ]
    blocking = [limit.name for limit in active if not limit.at_limit]
    bounds = [
        f"{name} at its {which} bound of {quantity(result.problem, name, value)}"
        + (f" ({percent(share)} of the front)" if several else "")
        for name, which, value, share in bound_limits(result)
    ]
    sentences = []
    if near:
        sentences.append(f"Within 1 % of the limit: {_some(near)}{' of the front' * several}.")
    if blocking:
        each = "each of " * (len(blocking) > 1)
        sentences.append(f"Better designs were ruled out by {each}{_some(blocking)} alone.")
    if bounds:
        sentences.append(f"Held by the search range: {_some(bounds)}.")
    what = "the front" if len(result.problem.objectives) > 1 else "the best design"
    if active:
        names = [limit.name for limit in active]
        gist = f"{_some(names)} limit{'s' * (len(names) == 1)} {what}."
    else:
        gist = f"No constraint limits {what}."
    return [Headline(gist, " ".join(sentences))] if limits or bounds else []


def _exhaustive(result: "Result") -> bool:
    return result.record["counts"]["evaluations"] >= result.problem.space.size


def _progress(result: "Result", growth: Convergence | None) -> Headline:
    problem, total = result.problem, result.record["counts"]["evaluations"]
    if _exhaustive(result):
        return Headline("The search is complete.", "Every possible design was evaluated.", "good")
    if result.record["driver"]["name"] == "grid" or growth is None:
        return Headline(
            "A grid does not level off.", "Better designs may lie between its levels.", "neutral"
        )
    if total < _FEWEST_TO_JUDGE:
        text = f"{counted(total, 'evaluation')} cannot show whether the search had levelled off."
        return Headline("It is too early to tell.", text, "warning")
    if np.isnan(growth.before):
        text = f"The first feasible design came only at evaluation {growth.first_feasible:,}."
    elif not growth.late_gain:
        text = "The last quarter of the evaluations found nothing better."
    elif len(problem.objectives) == 1:
        name = problem.objectives[0]
        text = (
            f"The last quarter of the evaluations took {name} from {number(growth.before, 5)} "
            f"to {quantity(problem, name, growth.values[-1], 5)}."
        )
        if number(growth.before, 5) == number(growth.values[-1], 5):
            text = f"The last quarter of the evaluations left {name} the same to five digits."
    else:
        gain = percent(growth.late_gain)
        text = f"The last quarter of the evaluations added {gain} of the front's hypervolume."
    if growth.late_gain < LEVEL_GAIN:
        return Headline("The search had levelled off.", text, "good")
    return Headline(
        "The search was still improving.", f"{text} A larger budget may do better.", "warning"
    )


def _cautions(result: "Result") -> list[Headline]:
    problem, found = result.problem, []
    if (state := result.record["state"]) != "finished":
        text = f"Its state is “{state}”; these are the results so far."
        found.append(Headline("The run is not finished.", text, "warning"))
    if absent := [name for name in problem.baselines if name not in result.baselines.index]:
        text = "The run did not evaluate it, and the model is slow or not at hand."
        found.append(Headline(f"There is no comparison with the baseline {_some(absent)}.", text))
    if problem.predicted:
        errors = [
            f"{name} "
            + ("not available" if error is None else f"±{quantity(problem, name, error, 3)}")
            for name, error in problem.predicted.items()
        ]
        text = f"They come from a fit, not from measurement. Typical error: {listed(errors)}."
        found.append(Headline("These results are predictions.", text, "warning"))
    return [*found, *(Headline("Caution.", note, "warning") for note in problem.notes)]
