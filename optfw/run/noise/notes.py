"""What the summary and the report say about a noisy run."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from optfw.errors import nearest
from optfw.evaluation.problem import Problem
from optfw.evaluation.table import MARGIN
from optfw.run.noise.estimates import REPEATS, STANDARD_ERROR, Estimates
from optfw.wording import counted, listed, number, quantity, some

if TYPE_CHECKING:
    import pandas as pd


def noise_record(problem: Problem, estimates: Estimates) -> dict[str, object]:
    """The part `noise` of a run's record."""
    responses, designs = estimates.responses, estimates.batch
    rows = estimates.front if len(estimates.front) else np.flatnonzero(estimates.results)
    sizes = estimates.noise(rows) if len(rows) else {}
    given = {*designs.outputs, *designs.arrays}
    declared = problem.noisy if isinstance(problem.noisy, tuple) and len(rows) else ()
    return {
        "designs": len(estimates.places),
        "repeats": int((estimates.results + estimates.failures - 1).sum()),
        "confirmed": int(estimates.confirmed.sum()),
        "unconfirmed": len(estimates.unconfirmed),
        "limited": responses.limited,
        "deviation": {name: size for name, size in sizes.items() if name in given},
        "unknown": [c.name for c in responses.columns if c.element is None and c.name not in sizes],
        "undeclared": responses.undeclared,
        "absent": {name: nearest(name, given) for name in declared if name not in given},
        "unreliable": int((estimates.failures[estimates.front] > 0).sum()),
    }


def within_noise(name: str, design: Any, other: Any) -> bool:
    """Whether two rows differ by less than two standard errors of the difference, or may."""
    if (column := STANDARD_ERROR + name) not in design:
        return False
    error = np.hypot(design[column], other.get(column, np.nan))
    return not abs(design[name] - other[name]) > 2 * error


def estimate_sentence(problem: Problem, row: "pd.DataFrame", conditions: bool) -> str:
    """How sure the values of a chosen design are."""
    names = [n for n in row.columns if STANDARD_ERROR + n in row and not n.startswith(MARGIN)]
    told = [
        f"{name} {number(value)} ± {quantity(problem, name, error, 2)}"
        for name in names
        for value, error in [row[[name, STANDARD_ERROR + name]].to_numpy(float)[0]]
        if error > 0
    ]
    return (
        f"The model is noisy, and this design has {counted(int(row[REPEATS].iloc[0]), 'result')}. "
        + (f"Its estimated means and standard errors are {some(told)}." if told else "")
        + (" The conditions hold for the estimates, with no stated confidence." * conditions)
    ).strip()


def noise_notes(problem: Problem, record: Mapping[str, Any]) -> tuple[list[str], list[str]]:
    """How the front was estimated, and what to be wary of."""
    if not (noise := record.get("noise")) or not noise["designs"]:
        return [], []
    sizes = [f"{n} by {quantity(problem, n, size, 2)}" for n, size in noise["deviation"].items()]
    notes = [
        f"The model is noisy, and the run has {counted(noise['repeats'], 'repeat')}. The front "
        "holds estimated means with their standard errors."
        + (f" One result scatters (standard deviation): {some(sizes)}." if sizes else "")
    ]
    front, doubtful, cautions = record["counts"]["front"], noise["unconfirmed"], []
    if noise["limited"] and front:
        notes.append("Each design on the front meets its constraints with 95 % confidence.")
    where = "A larger budget can settle that; in Python, see result.unconfirmed."
    if doubtful and front:
        notes.append(
            f"Left off the front: {counted(doubtful, 'design')} that may be better, but that the "
            f"results do not confirm as feasible. {where}"
        )
    elif doubtful:
        cautions.append(
            "No design is confirmed as feasible with 95 % confidence, so the front is empty. "
            f"By the estimates alone, it would have {counted(doubtful, 'design')}. {where}"
        )
    elif not front and record["counts"]["feasible"]:
        cautions.append(
            "Some results met the constraints, but the estimated means of no design do, so the "
            "front is empty."
        )
    if noise["unknown"]:
        cautions.append(
            f"The results are too few to show the noise of {some(noise['unknown'])}, so those "
            "values are unconfirmed and have no standard error."
        )
    elif not noise["repeats"]:
        cautions.append("No design was repeated yet, so the noise is known from a fit alone.")
    if noise["undeclared"]:
        cautions.append(
            f"Repeats also differ in {listed(noise['undeclared'])}, which noisy does not name. "
            "The estimates allow for that noise."
        )
    for name, match in noise["absent"].items():
        hint = f"; did you mean {match!r}?" if match else "."
        cautions.append(f"noisy names {name!r}, which the model did not return{hint}")
    if noise["unreliable"]:
        cautions.append(
            f"A repeat failed for {counted(noise['unreliable'], 'design')} of the front. The "
            "estimates come from the repeats that worked."
        )
    return notes, cautions
