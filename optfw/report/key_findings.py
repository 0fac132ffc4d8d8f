"""The key findings at the top of a report, in plain words."""

import numpy as np

from optfw.evaluation.problem import Problem
from optfw.evaluation.table import MARGIN
from optfw.findings import Findings
from optfw.report.baseline import against_baseline
from optfw.report.convergence import LEVEL_GAIN, Convergence
from optfw.report.headline import Headline
from optfw.report.limits import OFTEN, Limit, bound_limits, broken_constraints
from optfw.run.array_notes import arrays_not_kept, governing_notes
from optfw.run.data import RunData
from optfw.run.noise.notes import noise_notes
from optfw.run.noise.signs import undeclared_noise
from optfw.run.optimality import verdict
from optfw.run.penalty_values import penalty_cautions
from optfw.run.stopping.rules import stop_sentences
from optfw.storage.reuse.provenance import outside_count, reused_count
from optfw.storage.same_model import model_cautions, noise_seen
from optfw.wording import counted, listed, number, percent, quantity, some

_MOST_NAMED = 4
_MOST_EXPLAINED = 3
_FEWEST_TO_JUDGE = 20
_NO_PROOF = (
    "This is no evidence of an optimum: a search can stall far from one. "
    "To test it, compare with another seed or driver."
)


def headlines(
    result: RunData, choice: Findings | None, limits: list[Limit], growth: Convergence | None
) -> list[Headline]:
    """The findings, in the order in which a reader asks for them."""
    found = [_counts(result)]
    if notes := noise_notes(result.problem, result.record)[0]:
        found.append(Headline("The values are estimates.", " ".join(notes)))
    if choice is None:
        found += _infeasibility(result, limits)
    else:
        found.append(_recommendation(result.problem, choice))
        design = choice["design"]
        for name, baseline in result.baselines.iloc[:2].iterrows():
            found.append(against_baseline(result, design, str(name)))
            # Compare with a second baseline only if the first is the recommended design.
            if any(baseline[key] != design[key] for key in result.problem.objectives):
                break
        found += [*_limiting(result, limits), *_convergence(result, growth)]
    return found


def _counts(result: RunData) -> Headline:
    counts = result.record["counts"]
    total, feasible, failed = counts["evaluations"], counts["feasible"], counts["failed"]
    if not total:
        return Headline("No design has been evaluated.", tone="bad")
    if failed == total:
        return Headline(f"All {counted(total, 'evaluation')} failed.", "See Failures.", "bad")
    broken = total - feasible - failed
    outside = int((~result.provenance.outside.failed).sum()) if result.provenance else 0
    broken -= outside
    shares = [f"{feasible:,} {'is' if feasible == 1 else 'are'} feasible"] if feasible else []
    shares += [f"{broken:,} break{'s' * (broken == 1)} a constraint"] if broken else []
    shares += [f"{outside:,} lie{'s' * (outside == 1)} outside the bounds"] if outside else []
    shares.append(f"{failed:,} failed" if failed else "none failed")
    text = f"Of {total:,} evaluated, {listed(shares)}."
    if total > 1 and total in (feasible, broken):
        text = f"All {total:,} evaluated {'are feasible' if feasible else 'break a constraint'}"
        text += "; none failed."
    if reused := reused_count(result.record):
        text += f" Of these, {reused:,} {'is' if reused == 1 else 'are'} reused."
    if result.noise:
        text += " These counts are of single results."
        if not counts["front"]:
            return Headline("No design is confirmed to meet all the constraints.", text, "bad")
    elif not feasible:
        return Headline("No design meets all the constraints.", text, "bad")
    front = counts["front"]
    gist = f"{counted(front, 'design')} {'is' if front == 1 else 'are'} on the front."
    if len(result.problem.objectives) == 1:
        gist = "One design is best." if front == 1 else f"{front:,} designs tie for best."
    elif front > 1:
        text += " On the front, one objective gets better only at the cost of another."
    return Headline(gist, text, "warning" if failed > total / 10 else "neutral")


def _infeasibility(result: RunData, limits: list[Limit]) -> list[Headline]:
    if len(result.unconfirmed):
        row, text = int(result.unconfirmed.index[0]), "Its estimates meet the constraints."
        return [Headline(f"Row {row} may be feasible, but is not confirmed.", text, row=row)]
    if not len(result.least_violating):
        return []
    never = [limit for limit in limits if limit.broken and limit.best_margin < 0]
    if never:
        gist = f"No design meets {some([limit.name for limit in never])}."
        text = " ".join(
            f"At best, {k.text} is missed by {number(-k.best_margin, 3)} {k.unit}".strip() + "."
            for k in never[:_MOST_NAMED]
        )
    else:
        gist = "Each constraint was met, but never all at once."
        most = [f"{limit.name} ({limit.broken:,})" for limit in limits if limit.broken]
        text = f"Most often broken: {some(most)}."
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
        f"It misses {some(misses)}. {advice}",
        row=int(str(closest.name)),
    )
    return [Headline(gist, text, "bad"), nearest]


def _recommendation(problem: Problem, choice: Findings) -> Headline:
    design = choice["design"]
    values = [
        f"{name} {quantity(problem, name, design[name])}"
        + " (predicted)" * (name in problem.predicted)
        for name in problem.objectives
    ]
    what = listed(values) if len(values) <= _MOST_EXPLAINED else f"row {choice['row']}"
    text = f"{choice['reason']} {choice.values.get('intervals', '')}".rstrip()
    return Headline(f"Recommended: {what}.", text, row=choice["row"])


def _limiting(result: RunData, limits: list[Limit]) -> list[Headline]:
    several = len(result.front) > 1
    what = "the front" if len(result.problem.objectives) > 1 else "the best design"

    def how(limit: Limit) -> str:
        if limit.at_limit >= OFTEN:
            return f"is at its limit{f' on {percent(limit.at_limit)} of the front' * several}"
        if limit.holds:
            return "is at its limit in the recommended design"
        if limit.caps:
            return f"limits the best {listed(limit.caps)}"
        return "is the only constraint that some better designs break"

    found = []
    if active := [limit for limit in limits if limit.limiting]:
        named, rest = active[:_MOST_EXPLAINED], [k.name for k in active[_MOST_EXPLAINED:]]
        who = f"{len(active)} constraints" if rest else listed(k.name for k in named)
        text = "; ".join(f"{limit.name} {how(limit)}" for limit in named) + "."
        if rest:
            text += f" The other{' is' if len(rest) == 1 else 's are'} {some(rest)}."
        elif len({how(limit) for limit in named}) == 1:
            text = f"{'It' if len(named) == 1 else 'Each'} {how(named[0])}."
        text = " ".join([text, *governing_notes(result.problem, result.design_rows.batch)])
        found.append(Headline(f"{who} limit{'s' * (len(active) == 1)} {what}.", text))
    elif touching := [k for k in limits if k.at_limit and k.varies]:
        text = some([f"{k.name} is at its limit on {percent(k.at_limit)}" for k in touching])
        found.append(Headline(f"Constraints limit little of {what}.", f"{text}."))
    elif limits:
        found.append(Headline(f"No constraint was found to limit {what}."))
    bounds = [
        f"{name} at its {which} bound of {quantity(result.problem, name, value)}"
        for name, which, value in bound_limits(result)
    ]
    if bounds:
        text = f"{'Half the front or more' if several else 'It'} has {some(bounds)}."
        found.append(Headline(f"The search range limits {what}.", text))
    return found


def _exhaustive(result: RunData) -> bool:
    inside = result.record["counts"]["evaluations"] - outside_count(result.record)
    inside = len(result.design_rows) if result.noise else inside
    return bool(inside >= result.problem.space.size)


def _convergence(result: RunData, growth: Convergence | None) -> list[Headline]:
    """How far the search got: by its late gains, and by the evidence of local steps, if any."""
    found = result.record.get("optimality")
    if not found:
        return [_progress(result, growth)]
    gist, text = verdict(found, result.problem)
    local = Headline(gist, text, "good" if found["state"] == "converged" else "warning")
    if len(result.problem.objectives) == 1 and found["state"] == "converged":
        return [local]
    return [_progress(result, growth), local]


def _progress(result: RunData, growth: Convergence | None) -> Headline:
    problem, total = result.problem, result.record["counts"]["evaluations"]
    if _exhaustive(result):
        return Headline("The search is complete.", "Every possible design was evaluated.", "good")
    if result.record["driver"]["name"] == "grid" or growth is None:
        return Headline(
            "A grid tries only its levels.", "Better designs may lie between them.", "neutral"
        )
    if total < _FEWEST_TO_JUDGE:
        text = f"{counted(total, 'evaluation')} cannot show whether the search was still gaining."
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
        return Headline("The search had stopped gaining.", f"{text} {_NO_PROOF}")
    if growth.within_error:
        text += f" That lies within the fit's error. {_NO_PROOF}"
        return Headline("The search had stopped gaining, as far as the fit can tell.", text)
    if problem.predicted.keys() & problem.objectives:
        text += " A larger budget may do better on the fit, which only a test can confirm."
        return Headline("The predictions were still improving.", text, "warning")
    text += " A larger budget may do better."
    return Headline("The search was still improving.", text, "warning")


def cautions(result: RunData, choice: Findings | None, limits: list[Limit]) -> list[Headline]:
    """What a reader should know before trusting the findings."""
    problem, found = result.problem, []
    if (state := result.record["state"]) != "finished":
        text = f"Its state is “{state}”; these are the results so far."
        found.append(Headline("The run is not finished.", text, "warning"))
    for sentence in stop_sentences(result.record):
        gist, _, text = sentence.partition(": ")
        found.append(Headline(f"{gist}:", text))
    if absent := [name for name in problem.baselines if name not in result.baselines.index]:
        text = "The run did not evaluate it, and the model is slow or not available."
        found.append(Headline(f"There is no comparison with the baseline {some(absent)}.", text))
    if problem.predicted:
        errors = [
            f"{name} "
            + ("not available" if error is None else f"±{quantity(problem, name, error, 3)}")
            for name, error in problem.predicted.items()
        ]
        text = f"They come from a fit, not from measurement. Typical error: {listed(errors)}."
        found.append(Headline("These results are predictions.", text, "warning"))
    for limit in limits:
        if choice is not None and (margin := choice["design"][MARGIN + limit.name]) < limit.error:
            room, error = (f"{number(v, 3)} {limit.unit}".strip() for v in (margin, limit.error))
            text = f"Its margin of {room} is less than the fit's error of ±{error}."
            gist = f"In a test, the design may break the constraint {limit.name}."
            found.append(Headline(gist, text, "warning"))
    penalties = penalty_cautions(problem, result.rows.batch)
    notes = [
        *model_cautions(result.record),
        *noise_notes(problem, result.record)[1],
        *([] if noise_seen(result.record) else undeclared_noise(problem, result.rows.batch)),
        *arrays_not_kept(result.rows.batch),
        *penalties,
        *problem.notes,
    ]
    return [*found, *(Headline("Caution.", note, "warning") for note in notes)]
