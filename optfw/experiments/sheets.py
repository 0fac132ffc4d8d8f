"""The sheet on which a plan is filled in: where it goes, and under which headers."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from optfw.errors import InputError
from optfw.evaluation.problem import Problem
from optfw.experiments.model import TableModel
from optfw.tables.headers import Header
from optfw.tables.write import write_table
from optfw.wording import counted

if TYPE_CHECKING:
    import pandas as pd


def add_blocks(sheet: "pd.DataFrame", model: TableModel | None, block: np.ndarray) -> None:
    """Put the blocks first, under the table's own header, numbered on from those that it has."""
    name = (model and model.block) or "block"
    if name in sheet:
        raise InputError(f"the blocks need a column {name!r}; rename the factor or response")
    earlier = model.trials.block_labels if model else []
    last = max([len(earlier), *(int(label) for label in earlier if label.isdecimal())])
    sheet.insert(0, name, block + last + 1)


def write_sheet(
    sheet: "pd.DataFrame", problem: Problem, model: TableModel | None, path: Path
) -> None:
    """Write the trials to a new file."""
    _write_new(_as_saved(sheet, problem, model, path), path)


def sheet_path(
    problem: Problem, model: TableModel | None, out: str | os.PathLike[str] | bool | None
) -> Path | None:
    """The file that `out` asks for."""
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
        units = {**(model.trials.units if model else {}), **problem.units}
        unit, header = units.get(name, ""), Header.parse(headers.get(name, name))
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


def sheet_notes(model: TableModel | None, path: Path | None) -> list[str]:
    """What is still to be filled in, and what to do with the sheet."""
    notes = []
    if model and (waiting := len(next(iter(model.trials.planned.values())))):
        notes.append(
            f"These are in addition to {counted(waiting, 'planned trial')} with no results yet."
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
