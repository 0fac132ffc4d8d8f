"""The next experiments to make, as a sheet to fill in."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from optfw.errors import InputError, check_count, check_known
from optfw.evaluation.problem import Problem
from optfw.experiments import plans
from optfw.experiments.coding import joined
from optfw.experiments.expected_improvement import can_improve, improving
from optfw.experiments.measured import completed
from optfw.experiments.model import TableModel
from optfw.problem.variables import Choice, Real
from optfw.registry.problems import as_problem
from optfw.tables.headers import Header
from optfw.tables.write import write_table
from optfw.wording import counted

if TYPE_CHECKING:
    import pandas as pd

PLANS = ("auto", "space-filling", "factorial", "improve")
_ROUND = 4


def suggest(
    problem: Problem | str,
    count: int | None = None,
    *,
    plan: str = "auto",
    levels: int | None = None,
    seed: int = 0,
    out: str | os.PathLike[str] | bool | None = None,
) -> "pd.DataFrame":
    """The trials to make next, a row each, with an empty column for each response.

    No setting that is tested or already planned comes again. `attrs` holds the `plan` that was
    used, the path of the `sheet` if one was written, and `notes`.

    Args:
        problem: a table problem. Any other gets a plan over its variables.
        count: how many trials. By default 4 to improve, and enough for a quadratic fit at first.
        plan: "space-filling", "factorial", or "improve": the trials most likely to improve the
            front, with their `predicted.*` results and their `chance` of doing so. "auto" is
            "improve" once the results suffice, and "space-filling" until then.
        levels: of each numeric factor in a factorial plan; 3 by default.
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
    if count is not None and (count := check_count("count", count)) > plans.MOST_TRIALS:
        raise InputError(f"a plan may have at most {plans.MOST_TRIALS:,} trials")
    model = problem.model if isinstance(problem.model, TableModel) else None
    if model:
        problem = problem.replace(variables=[model.untested.get(v, v) for v in problem.variables])
    if not problem.space.dimension:
        raise InputError("every factor is held fixed, so there is nothing to plan")
    plan = _choose_plan(problem, model, plan, count, levels)
    path = _sheet_path(problem, model, out)

    taken = _taken(problem, model)
    outlook: dict[str, np.ndarray] = {}
    if plan == "factorial":
        x = plans.factorial(
            problem, check_count("levels", 3 if levels is None else levels, 2), taken, rng
        )
    elif plan == "improve" and model:
        x, outlook = improving(problem, model, count or _ROUND, taken, rng)
    else:
        x = plans.space_filling(
            problem, count or max(_first_count(problem) - len(taken), _ROUND), taken, rng
        )
    if not len(x):
        raise InputError(
            "there is no trial left to suggest: every setting of the plan is tested, "
            "already planned or ruled out by a constraint"
        )

    responses = list(model.measured) if model else _responses(problem)
    sheet = pd.DataFrame(problem.space.decode(x) | dict.fromkeys(responses, np.nan))
    if path:
        _write_new(_as_saved(sheet, problem, model, path), path)
    frame = sheet.assign(**{name: v for name, v in outlook.items() if name not in sheet})
    frame.attrs = {"plan": plan, "sheet": path, "notes": _notes(model, path, count, len(x))}
    return frame


def _choose_plan(
    problem: Problem, model: TableModel | None, plan: str, count: int | None, levels: int | None
) -> str:
    if plan == "auto" and levels is not None:
        plan = "factorial"
    if levels is not None and plan != "factorial":
        raise InputError(f"levels are for a factorial plan, not for {plan!r}")
    if count is not None and plan == "factorial":
        raise InputError("the size of a factorial plan follows from its levels; leave out count")
    ready = model is not None and can_improve(problem, model)
    if plan == "improve" and not ready:
        raise InputError("there are too few results to improve on; start with a space-filling plan")
    return plan if plan != "auto" else "improve" if ready else "space-filling"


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


def _sheet_path(problem: Problem, model: TableModel | None, out: Any) -> Path | None:
    if out is None or out is False:
        return None
    if out is not True:
        return Path(out)
    own = _next_sheet(model)
    return own or Path("".join(c if c.isalnum() else "-" for c in problem.name) + "-trials.csv")


def _next_sheet(model: TableModel | None) -> Path | None:
    if model is None:
        return None
    # Where CSV has semicolons, a spreadsheet would not split one with commas; xlsx opens anywhere.
    return model.sources.next_sheet(workbook=model.trials.layout.get("separator") == ";")


def _as_saved(
    sheet: "pd.DataFrame", problem: Problem, model: TableModel | None, path: Path
) -> "pd.DataFrame":
    """The sheet under the table's own headers, in their order, so that rows can be pasted over."""
    headers = dict(model.trials.layout.get("headers", {})) if model else {}
    for name in sheet.columns:
        unit, header = problem.units.get(name, ""), Header.parse(headers.get(name, name))
        headers[name] = f"{header.name} ({unit})" if unit and header.unit != unit else header.text
    saved = sheet.reindex(columns=list(headers))
    commas = model and model.sources.options["decimal"] == "," and path.suffix.lower() != ".xlsx"
    for name in sheet.select_dtypes(float).dropna(axis=1).columns:
        column = sheet[name]
        if column.abs().max() < 1e15 and not (column % 1).any():
            saved[name] = column.astype(int)
        elif commas:
            saved[name] = [repr(value).replace(".", ",") for value in column.tolist()]
    return saved.set_axis(list(headers.values()), axis=1)


def _write_new(sheet: "pd.DataFrame", path: Path) -> None:
    """Claim the name first, so that no file is overwritten, even by a second call at once."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch(exist_ok=False)
    except OSError as error:
        if path.exists():
            raise InputError(
                f"{path} exists, and a sheet is never overwritten; name another"
            ) from None
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    try:
        write_table(sheet, path)
    except BaseException:
        path.unlink()
        raise


def _notes(model: TableModel | None, path: Path | None, asked: int | None, found: int) -> list[str]:
    notes = []
    if asked and found < asked:
        notes.append(f"Only {found} untried settings are left.")
    if model and (waiting := len(next(iter(model.trials.planned.values())))):
        notes.append(
            f"These come on top of {counted(waiting, 'planned trial')} with no results yet."
        )
    if path is None:
        return notes
    if model is None:
        advice = "name it as the table of a study's [model]"
    elif path.resolve() in {
        t.resolve() for t, _ in model.sources.readable() if isinstance(t, Path)
    }:
        advice = "run the study again, into a new folder (--out): it reads that file"
    elif model.files and model.sources.home is None:
        advice = f"give it as the parameter {next(iter(model.files))}"
    else:
        advice = "paste its rows into the table, or list it beside the table"
    return [*notes, f"Fill in {path} and {advice}."]
