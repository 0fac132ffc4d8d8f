"""A comparison's conclusion in plain words, claiming no more than its tests support."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from optfw.comparison.compared_run import ComparedRun
from optfw.comparison.statistics import (
    DIFFERENT,
    LEVEL,
    TOO_FEW,
    enough_problems,
    seeds_needed,
)
from optfw.wording import counted, listed, number

if TYPE_CHECKING:
    import pandas as pd


def overall_verdict(ranks: "pd.DataFrame", problems: int) -> str:
    """The Friedman ranks; nothing for one problem or one driver."""
    if problems < 2 or len(ranks) < 2:
        return ""
    order = listed(f"{row.driver} {row.mean_rank:.2f}" for row in ranks.itertuples())
    p = ranks["p"].iloc[0]
    if p < LEVEL:
        conclusion = f"the drivers differ (Friedman {_p(p)})"
    elif enough_problems(problems, len(ranks)):
        conclusion = f"there is no detectable difference (Friedman {_p(p)})"
    else:
        conclusion = "no order can be shown: there are too few problems"
    return f"Over {problems} problems, {conclusion}. Mean ranks, 1 being best: {order}."


def problem_verdict(problem: str, summary: "pd.DataFrame", tests: "pd.DataFrame") -> str:
    """The driver with the best median against each of the others."""
    rows = summary[summary["problem"] == problem].sort_values("rank", kind="stable")
    if (rows["nothing_feasible"] == rows["seeds"]).all():
        return f"{problem}: No run found a feasible design, so there is no detectable difference."
    gaps = {row.driver: f"{number(100 * row.gap, 2)} %" for row in _records(rows)}
    leader, *others = gaps
    sentences = []
    own = tests[tests["problem"] == problem]
    pairs = {frozenset((row.driver, row.other)): row for row in _records(own)}
    against = {other: pairs[frozenset((leader, other))] for other in others}

    decided = [test for test in against.values() if test.verdict == DIFFERENT]
    for winner in dict.fromkeys(test.driver for test in decided):
        beaten = [f"{test.other} ({_p(test.p_holm)})" for test in decided if test.driver == winner]
        sentences.append(f"{winner} is better than {listed(beaten)}.")
    close = [other for other, test in against.items() if test.verdict not in (DIFFERENT, TOO_FEW)]
    if close:
        named = " or ".join(f"{other} ({_p(against[other].p_holm)})" for other in close)
        sentences.append(f"There is no detectable difference between {leader} and {named}.")
    if unknown := [other for other, test in against.items() if test.verdict == TOO_FEW]:
        sentences.append(
            f"There are too few seeds to tell {leader} from {' or '.join(unknown)}: it takes at "
            f"least {seeds_needed(len(gaps))} of each."
        )
    if not others:
        sentences.append("There is no other driver to compare it with.")
    empty = [
        f"{row.nothing_feasible} of {counted(row.seeds, 'run')} of {row.driver}"
        for row in _records(rows)
        if row.nothing_feasible
    ]
    if empty:
        sentences.append(f"Nothing was feasible in {listed(empty)}; such a run scores worst.")
    sentences.append(f"Median gaps: {', '.join(f'{name} {gap}' for name, gap in gaps.items())}.")
    return f"{problem}: {' '.join(sentences)}"


def cautions(runs: Sequence[ComparedRun], budget: int) -> list[str]:
    """Whatever makes the runs less than equal."""
    found = []
    longer = [run for run in runs if run.record["counts"]["evaluations"] > run.evaluations]
    if longer:
        found.append(
            f"Budgets differed, so {counted(len(longer), 'run')} count only up to {budget:,} "
            "evaluations. Times are still those of whole runs, and a driver whose plan depends "
            "on its budget is at a disadvantage when it is cut short."
        )
    if stopped := [run for run in runs if run.record["state"] == "stopped"]:
        found.append(
            f"In {counted(len(stopped), 'run')} the first evaluations all raised an exception, "
            "which stopped it."
        )
    if any("noise" in run.record for run in runs):
        found.append(
            "Runs of a noisy model are scored by the estimated means of their confirmed designs. "
            "The curves show these final estimates from each design's first evaluation on."
        )
    if len({run.record["initial"] for run in runs}) > 1:
        found.append("The runs did not all start from the same designs, which may favour some.")
    return found


def _records(table: "pd.DataFrame") -> list[Any]:
    """The rows as named tuples, whose fields have the types of their columns."""
    return list(table.itertuples())


def _p(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {number(value, 2)}"
