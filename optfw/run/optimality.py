"""Evidence of an optimum: checked against all the evaluations of a run, and put into words."""

from collections import defaultdict

import numpy as np

from optfw.drivers.optimality import ActiveLimit, Optimality
from optfw.evaluation.batch import Batch
from optfw.evaluation.problem import Problem
from optfw.numerics.dominance import front_rows
from optfw.wording import counted, number, quantity, some

_MOST_EXPLAINED = 6


def unrefuted(found: Optimality | None, problem: Problem, batch: Batch) -> Optimality | None:
    """The evidence without the designs that the run has beaten. None if none is left."""
    if found is None:
        return None
    signs = np.array([-1.0 if name in problem.maximize else 1.0 for name in problem.objectives])
    front = batch.objectives[front_rows(batch.objectives, batch.feasible)]
    designs = [
        design
        for design in found["designs"]
        if not (front < signs * design["objectives"] - design["tolerances"]).all(axis=1).any()
    ]
    return (
        Optimality(state=found["state"], designs=designs, held=found["held"]) if designs else None
    )


def verdict(found: Optimality, problem: Problem) -> tuple[str, str]:
    """One sentence on whether local steps converged, and a few on what follows from that."""
    first = found["designs"][0]
    if found["state"] == "gaining":
        gain = quantity(problem, first["objective"], first["gain"], 2)
        promise = f"The last step predicted a gain of {gain} in {first['objective']}. " * (
            first["gain"] > 0
        )
        return "Local steps were still gaining.", f"{promise}A larger budget may do better."
    if found["state"] == "stalled":
        return (
            "Local steps stalled at the best design.",
            "The model has a kink, a plateau, noise or failures there, so its slopes give no "
            "evidence of an optimum.",
        )
    held = f", with {some(found['held'])} held fixed" if found["held"] else ""
    if len(problem.objectives) == 1:
        gist = f"Local steps converged: the best design is a local optimum{held}."
    else:
        count = counted(len(found["designs"]), "design")
        gist = f"Local steps converged at {count} along the front{held}."
    return gist, f"{_worths(found, problem)} A better optimum may lie elsewhere."


def _worths(found: Optimality, problem: Problem) -> str:
    """Each active limit with its worth; along a front, with the range of its worths."""
    used = {design["objective"] for design in found["designs"] if design["active"]}
    objective = next((name for name in problem.objectives if name in used), None)
    if objective is None:
        return "No constraint or bound is active there."
    worths = defaultdict(list)
    for design in found["designs"]:
        for limit in design["active"] if design["objective"] == objective else ():
            worths[limit["kind"] != "constraint", _label(limit)].append(limit["worth"])
    ordered = sorted(worths.items(), key=lambda item: item[0][0])
    parts = [
        f"{label} {_range([worth for worth in values if worth is not None])}"
        for (_, label), values in ordered[:_MOST_EXPLAINED]
    ]
    more = f", and {len(ordered) - len(parts):,} more" * (len(ordered) > len(parts))
    others = ", with the other objectives held fixed" * (len(problem.objectives) > 1)
    return (
        f"These limits are active. Each number is the gain in {objective} if that limit is "
        f"relaxed by one unit (for small changes{others}): {', '.join(parts)}{more}."
    )


def _range(worths: list[float]) -> str:
    if not worths:
        return "(unknown)"
    return " to ".join(dict.fromkeys([number(min(worths), 3), number(max(worths), 3)]))


def _label(limit: ActiveLimit) -> str:
    if limit["kind"] == "constraint":
        return limit["name"]
    return f"the {limit['kind']} bound of {limit['name']}"
