"""The next experiments to make, as a sheet to fill in."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from optfw.errors import InputError, check_count, check_known
from optfw.evaluation.problem import Problem
from optfw.experiments import plans, run_order, sheets, standard_plans
from optfw.experiments.coding import joined
from optfw.experiments.expected_improvement import can_improve, improving
from optfw.experiments.measured import completed
from optfw.experiments.mixture import Mixture, total_within
from optfw.experiments.model import MIXTURE_TOTAL, TableModel
from optfw.experiments.optimal_plans import mixture_plan, optimal
from optfw.experiments.polynomials import POLYNOMIALS
from optfw.experiments.standard_plans import Layout
from optfw.problem.variables import Choice, Real
from optfw.registry.problems import as_problem
from optfw.wording import listed

if TYPE_CHECKING:
    import pandas as pd

# Each plan, with the options that shape it.
PLANS = {
    "auto": (),
    "space-filling": ("count",),
    "factorial": ("levels",),
    "fractional": ("count", "resolution"),
    "orthogonal": ("count", "levels"),
    "central-composite": ("alpha",),
    "box-behnken": (),
    "mixture": ("levels",),
    "optimal": ("count", "fit"),
    "improve": ("count",),
}
# These lose their balance with any trial left out, so they are given whole or not at all.
_WHOLE = ("fractional", "orthogonal", "central-composite", "box-behnken", "mixture")
_ROUND = 4


def suggest(
    problem: Problem | str,
    count: int | None = None,
    *,
    plan: str = "auto",
    levels: int | None = None,
    resolution: int | None = None,
    alpha: str | float | None = None,
    fit: str | None = None,
    centre_points: int | None = None,
    repeats: int = 1,
    blocks: int = 1,
    randomize: bool = True,
    seed: int = 0,
    out: str | os.PathLike[str] | bool | None = None,
) -> "pd.DataFrame":
    """The trials to make next, a row each, with an empty column for each response.

    `attrs` holds the `plan` that was used, the path of the `sheet` if one was written, `notes`,
    and, where the plan has them, its `resolution`, `generators`, `array` or `alpha`.

    Args:
        problem: a table problem. Any other gets a plan over its variables.
        count: how many trials. By default 4 to improve, and enough for a quadratic fit at first.
        plan: "improve" gives the trials most likely to improve the front, with their
            `predicted.*` results and their `chance` of doing so. "auto" is that once the results
            suffice, and "space-filling" until then. These and "factorial" repeat no setting that
            is tested or planned. "optimal" adds to those the trials that estimate a polynomial
            best, within any constraints. "fractional", "orthogonal", "central-composite",
            "box-behnken" and "mixture" are given whole.
        levels: of each numeric factor in a factorial, orthogonal or mixture plan; 3 by default.
        resolution: the least that a fractional plan must have; 4 by default.
        alpha: how far out the axial points of a central composite plan lie: "rotatable",
            "spherical", "face" or a number.
        fit: the polynomial that an optimal plan is for; "quadratic" by default.
        centre_points: runs at the middle of the ranges. Two plans have some by default.
        repeats: how often the whole plan is run.
        blocks: into how many days or batches to split the runs. A column says which is which.
        randomize: False leaves the runs in standard order.
        seed: the same seed and table give the same trials.
        out: a .csv, .tsv or .xlsx file for the sheet, which must not exist. True puts it where
            the problem will read it: the table itself if that is new, else its next round.

    >>> import optfw as of
    >>> bar = of.Problem("bar", variables=[of.Real("d", 1, 3)], returns=["area"], minimize="area")
    >>> sorted(of.suggest(bar, plan="factorial")["d"])
    [1.0, 2.0, 3.0]
    """
    import pandas as pd

    problem = as_problem(problem)
    check_known("plan", [plan], PLANS)
    rng = np.random.default_rng(check_count("seed", seed, least=0))
    if count is not None:
        plans.check_size(count := check_count("count", count))
    levels = None if levels is None else check_count("levels", levels, 2)
    repeats, blocks = check_count("repeats", repeats), check_count("blocks", blocks)
    check_known("fit of an optimal plan", [fit or "quadratic"], POLYNOMIALS)
    if randomize not in (True, False):
        raise InputError(f"randomize must be True or False, not {randomize!r}")
    model = problem.model if isinstance(problem.model, TableModel) else None
    if model:
        problem = problem.replace(variables=[model.untested.get(v, v) for v in problem.variables])
    if not problem.space.dimension:
        raise InputError("every factor is held fixed, so there is nothing to plan")
    options = {"count": count, "levels": levels, "resolution": resolution, "alpha": alpha}
    plan = _choose_plan(problem, model, plan, {**options, "fit": fit})
    problem = _for_plan(problem, plan)
    path, space = sheets.sheet_path(problem, model, out), problem.space

    taken = _taken(problem, model)
    outlook: dict[str, np.ndarray] = {}
    if plan == "improve" and model:
        x, outlook = improving(problem, model, count or _ROUND, taken, rng)
        layout = Layout(x)
    elif plan == "factorial":
        layout = Layout(plans.factorial(problem, levels or 3, taken))
    elif plan == "fractional":
        layout = standard_plans.fractional(space, count, resolution)
    elif plan == "orthogonal":
        layout = standard_plans.orthogonal(space, count, levels)
    elif plan == "central-composite":
        layout = standard_plans.central_composite(space, alpha)
    elif plan == "box-behnken":
        layout = standard_plans.box_behnken(space)
    elif plan == "mixture" and (mixture := plans.mixture_of(problem)):
        layout = mixture_plan(problem, mixture, levels)
    elif plan == "optimal":
        layout = optimal(problem, count, fit or "quadratic", taken, rng)
    else:
        wanted = count or max(_first_count(problem) - len(taken), _ROUND)
        layout = Layout(plans.space_filling(problem, wanted, taken, rng))
    layout = _checked(problem, plan, layout, count, taken)

    in_middle = layout.centre_points if centre_points is None else centre_points
    centres = run_order.centre_points(problem, check_count("centre_points", in_middle, least=0))
    plans.check_size((size := len(layout.x) + len(centres)) * repeats)
    rows = np.tile(np.arange(size), repeats)
    x = np.vstack([layout.x, centres])[rows]
    block = run_order.blocked(problem, x, blocks, repeats, rng)
    # A random order keeps a drift over time from being taken for the effect of a factor.
    in_no_order = plan in ("improve", "space-filling") and len(x) == len(layout.x)
    order = rng.permutation(len(x)) if randomize and not in_no_order else np.arange(len(x))
    order = order[np.argsort(block[order], kind="stable")]

    responses = list(model.measured) if model else _responses(problem)
    sheet = pd.DataFrame(space.decode(x[order]) | dict.fromkeys(responses, np.nan))
    if blocks > 1:
        sheets.add_blocks(sheet, model, block[order])
    if path:
        sheets.write_sheet(sheet, problem, model, path)
    extra = {k: np.append(v, [np.nan] * len(centres))[rows[order]] for k, v in outlook.items()}
    frame = sheet.assign(**{name: v for name, v in extra.items() if name not in sheet})
    notes = [*layout.notes, *sheets.sheet_notes(model, path)]
    frame.attrs.update({"plan": plan, "sheet": path, "notes": notes, **layout.facts})
    return frame


def _choose_plan(
    problem: Problem, model: TableModel | None, plan: str, options: Mapping[str, object]
) -> str:
    """The plan that is named, or that its own options or the state of the table call for."""
    given = [name for name, value in options.items() if value is not None]
    ready = model is not None and can_improve(problem, model)
    if plan == "improve" and not ready:
        raise InputError("there are too few results to improve on; start with a space-filling plan")
    if plan == "auto":
        implied = [key for key, own in PLANS.items() if set(own) & set(given) - {"count"}]
        plan = implied[0] if implied else "improve" if ready else "space-filling"
        plan = "mixture" if plan == "factorial" and plans.mixture_of(problem) else plan
    for name in given:
        if name == "count" and name not in PLANS[plan]:
            raise InputError(f"the size of a {plan} plan follows from its factors; leave out count")
        if name not in PLANS[plan]:
            first, *others = [key for key, own in PLANS.items() if name in own]
            also = f" (or {listed(others)})" if others else ""
            raise InputError(f"{name}: that is for a {first} plan{also}, not for {plan!r}")
    return plan


def _for_plan(problem: Problem, plan: str) -> Problem:
    """The problem as a mixture, if the plan is one; an error if the two do not go together."""
    if (problem.conditions or problem.orders) and (plan in _WHOLE or plan == "optimal"):
        raise InputError(
            f"a {plan} plan sets every factor freely in every trial, which `when` and a "
            "Permutation do not allow; take 'space-filling'"
        )
    mixture = plans.mixture_of(problem)
    if mixture and plan in _WHOLE and plan != "mixture":
        raise InputError(
            f"a {plan} plan varies each factor alone, but {mixture}; take 'mixture' or 'optimal'"
        )
    if mixture or plan != "mixture":
        return problem
    shares = [v for v in problem.space.variables if not isinstance(v, Choice)]
    if len(shares) < 2:
        raise InputError("a mixture needs at least two numeric factors")
    mixture = Mixture(tuple(share.name for share in shares), total_within(shares))
    return problem.replace(constraints={**problem.constraints, MIXTURE_TOTAL: str(mixture)})


def _checked(
    problem: Problem, plan: str, layout: Layout, count: int | None, taken: np.ndarray
) -> Layout:
    """The layout with notes on what it lacks or repeats; an error if it cannot be run."""
    notes, size = list(layout.notes), len(layout.x)
    if not size:
        raise InputError(
            "there is no trial left to suggest: every setting of the plan is tested, "
            "already planned or ruled out by a constraint"
        )
    if count and size < count:
        notes.append(f"Only {size} untried settings are left.")
    if plan in _WHOLE:
        if broken := int((~problem.compiled.admissible(layout.x)).sum()):
            raise InputError(
                f"{broken} of the {size} settings of this {plan} plan break a constraint on the "
                "factors; the plan 'optimal' satisfies such constraints"
            )
        if again := len(set(map(bytes, layout.x)) & set(map(bytes, taken))):
            notes.append(
                f"The table has {again} of these settings already. The plan 'optimal' adds only "
                "what the table lacks."
            )
    return replace(layout, notes=notes)


def _first_count(problem: Problem) -> int:
    """Two more than the terms of a quadratic, but no more than five for each effect."""
    effects = sum(
        len(v.values) - 1 if isinstance(v, Choice) else 1 for v in problem.space.variables
    )
    return min((effects + 1) * (effects + 2) // 2 + 2, 5 * effects, plans.MOST_TRIALS)


def _taken(problem: Problem, model: TableModel | None) -> np.ndarray:
    """The designs that are tested or planned. One beyond a range counts as on its edge."""
    space = problem.space
    if model is None:
        return np.empty((0, space.dimension))
    settings = completed(problem, joined(model.trials.settings, model.trials.planned))
    for variable in space.variables:
        if isinstance(variable, Real):
            settings[variable.name] = settings[variable.name].clip(variable.low, variable.high)
    return space.encode(settings)[space.contains(settings)]


def _responses(problem: Problem) -> list[str]:
    return problem.compiled.needed or [
        name for name in problem.objectives if name in problem.outputs
    ]
