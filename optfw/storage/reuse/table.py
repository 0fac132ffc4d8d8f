"""A table of designs and their outputs, from any tool, as a source of evaluations."""

from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from optfw.errors import InputError, located, unknown
from optfw.evaluation.batch import text_column
from optfw.evaluation.problem import Problem
from optfw.models.fingerprint import digest
from optfw.models.protocol import as_model
from optfw.problem.elements import whole_names
from optfw.problem.space import Columns
from optfw.problem.variables import Choice, is_number, level_count
from optfw.storage.model_check import Rounding
from optfw.storage.refusals import shown_path
from optfw.storage.reuse.source import Source, is_missing
from optfw.tables.headers import Header, find, fold
from optfw.tables.read import read_table
from optfw.tables.units import NO_UNIT, temperature_note
from optfw.wording import some

if TYPE_CHECKING:
    import pandas as pd

# What tools write where an evaluation gave no number.
_NO_VALUE = ("nan", "n/a", "na", "#n/a", "null", "none", "-", "fail", "failed", "error")
_VERDICTS = ("status", "error")
_DIGITS_SAMPLED = 200
# A model may magnify the rounding of its inputs this many times, up to the share that follows.
_MAGNIFICATION, _MOST_FROM_INPUTS = 10, 1e-3


def table_source(problem: Problem, table: "Path | pd.DataFrame", name: str) -> Source:
    """The rows of a file or a DataFrame. Only the columns that the problem knows are read."""
    import pandas as pd

    path = table if isinstance(table, Path) else None
    name = shown_path(path) if path else name
    variables, constants = [variable.name for variable in problem.variables], _constants(problem)
    parameters = [k for k, v in constants.items() if is_number(v) or isinstance(v, str | bool)]
    results = _output_names(problem)
    frame = _read(problem, table, [*variables, *parameters, *results])
    with located(name):
        for variable in problem.variables:
            if variable.name not in frame and level_count(variable) > 1:
                raise unknown("column", variable.name, frame.attrs["headers"])
    columns = {str(key): _as_column(frame[key]) for key in frame}
    options = {v.name: v.values for v in problem.variables if isinstance(v, Choice)}
    options |= {k: (v,) for k, v in constants.items() if isinstance(v, str | bool)}
    inputs = {k: columns[k] for k in [*variables, *parameters] if k in columns}
    inputs |= {k: _as_options(inputs[k], options[k]) for k in options if k in inputs}
    outputs = {k: columns[k] for k in results if k in columns}
    # The index in a header such as `area[3]` is no unit.
    units = {key: "" if unit.isdigit() else unit for key, unit in frame.attrs["units"].items()}
    notes = list(frame.attrs["notes"])
    for key, unit in units.items():
        notes += temperature_note(key, unit, problem.units.get(key, ""))
    taken = problem.evaluator.caller.arguments
    if assumed := [k for k in problem.parameters if k in taken and k not in inputs]:
        notes.append(f"It has no column for {some(assumed)}, so the study's values are assumed.")
    return Source(
        name,
        path,
        digest(pd.util.hash_pandas_object(frame, index=False).to_numpy().tobytes()),
        inputs,
        outputs,
        _failures(columns),
        np.zeros(len(frame), dtype=bool),
        np.full(len(frame), name, dtype=object),
        np.asarray(frame.attrs["rows"], dtype=np.int64),
        units,
        rounding=_rounding({k: inputs[k] for k in variables if k in inputs}, outputs),
        notes=tuple(notes),
    )


def _output_names(problem: Problem) -> list[str]:
    """The model's outputs that the problem knows by name."""
    named = [*problem.compiled.needed, *(problem.returns or problem.units)]
    others = {*problem.parameters, *problem.outputs, *problem.arrays}
    others |= {variable.name for variable in problem.variables}
    return [name for name in dict.fromkeys(named) if name not in others]


def _constants(problem: Problem) -> dict[str, object]:
    """The parameters, and the model's arguments that the study leaves at their defaults."""
    variables = whole_names(variable.name for variable in problem.variables)
    defaults = as_model(problem.model).defaults()
    return {k: v for k, v in defaults.items() if k not in variables} | dict(problem.parameters)


def _read(problem: Problem, table: "Path | pd.DataFrame", names: list[str]) -> "pd.DataFrame":
    """The columns with these names, as far as the table has them, in the table's own units."""
    import pandas as pd

    constants = _constants(problem)
    choices = [v for v in problem.variables if isinstance(v, Choice)]
    texts = [v.name for v in choices if isinstance(v.values[0], str | bool)]
    texts += [name for name, value in constants.items() if isinstance(value, str | bool)]
    if isinstance(table, Path) and table.suffix.lower() == ".parquet":
        try:
            table = pd.read_parquet(table)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot read {table}: {error}") from None
    if (
        not isinstance(table, Path)
        and (typed := _typed(table, [*names, *_VERDICTS], [*texts, *_VERDICTS])) is not None
    ):
        return typed
    # Names such as `e` and `E` would claim the same column, so they match by exact spelling only.
    spellings = Counter(map(fold, names))
    loose = [name for name in names if spellings[fold(name)] == 1]
    options = {str(option).casefold() for variable in choices for option in variable.values}
    frame = read_table(
        table,
        loose if len(loose) == len(names) else None,
        text=[name for name in texts if name in loose],
        optional=loose,
        missing=[word for word in _NO_VALUE if word not in options],
    )
    frame = frame[[name for name in names if name in frame]]
    if any(fold(Header.parse(text).name) in _VERDICTS for text in frame.attrs["headers"].values()):
        # Read apart, as "failed" is a value here.
        verdicts = read_table(table, _VERDICTS, optional=_VERDICTS)
        verdicts = verdicts.set_axis(list(verdicts.attrs["rows"])).reindex(frame.attrs["rows"])
        frame = frame.assign(**{str(name): verdicts[name].to_numpy() for name in verdicts})
    return frame


def _typed(table: "pd.DataFrame", names: list[str], texts: list[str]) -> "pd.DataFrame | None":
    """A DataFrame's columns as they are; None if one holds text that must be read as numbers."""
    import pandas as pd

    headers = [Header.parse(column) for column in table.columns]
    spellings = Counter(map(fold, names))
    columns, units = {}, {}
    for name in names:
        exact = any(name in (header.name, header.text) for header in headers)
        place = find(name, headers) if exact or spellings[fold(name)] == 1 else None
        if place is None:
            continue
        column, header = table.iloc[:, place], headers[place]
        if column.dtype.kind not in "fiub" and name not in texts:
            return None
        columns[name] = column.reset_index(drop=True)
        unit = "" if header.text == name else header.unit
        units[name] = unit or table.attrs.get("units", {}).get(table.columns[place], "")
    frame = pd.DataFrame(columns, index=range(len(table)))
    frame.attrs = {
        "headers": [header.name for header in headers],
        "units": {name: "" if unit in NO_UNIT else unit for name, unit in units.items()},
        "notes": [],
        "rows": _Shared(table.index if table.index.dtype.kind in "iu" else range(len(table))),
    }
    return frame


class _Shared(tuple[int, ...]):
    """Row numbers that pandas does not copy with each operation on a frame."""

    def __deepcopy__(self, memo: object) -> "_Shared":
        return self


def _as_column(series: "pd.Series") -> np.ndarray:
    if series.dtype.kind not in "fiub":
        return text_column(series.astype(object).where(series.notna(), None).tolist())
    if series.hasnans or series.dtype.kind == "f":
        return series.to_numpy(dtype=float, na_value=np.nan)
    return series.to_numpy(dtype=bool if series.dtype.kind == "b" else np.int64)


def _as_options(column: np.ndarray, options: Sequence[object]) -> np.ndarray:
    """Cells as the options that they spell, in any letter case."""
    if column.dtype != object:
        return column
    spelt = {str(o).casefold(): o for o in options} | {str(o): o for o in options}
    meant = {
        cell: spelt.get(cell, spelt.get(cell.strip().casefold(), cell))
        for cell in set(column.tolist()) - {None}
    }
    return np.array([meant.get(cell) for cell in column.tolist()], dtype=object)


def _failures(columns: Columns) -> dict[int, str]:
    """The rows that the table marks as failed, whatever numbers stand in them."""
    errors: dict[int, str] = {}
    if (status := columns.get("status")) is not None and status.dtype == object:
        bad = {s for s in set(status.tolist()) if s and s.casefold().startswith(("fail", "err"))}
        marked = np.flatnonzero([word in bad for word in status.tolist()]) if bad else ()
        errors = dict.fromkeys(map(int, marked), "the table marks it as failed")
    if (messages := columns.get("error")) is not None and messages.dtype == object:
        told = np.flatnonzero(~is_missing(messages) & (messages != ""))
        errors |= dict(zip(told.tolist(), messages[told].tolist(), strict=True))
    return errors


def _rounding(inputs: Columns, outputs: Columns) -> Rounding:
    """For each output, the absolute and the relative error that the table's digits allow."""
    coarsest = max((_precision(c)[1] for c in inputs.values() if c.dtype.kind == "f"), default=0.0)
    inherited = min(_MAGNIFICATION * coarsest, _MOST_FROM_INPUTS)
    precisions = {name: _precision(c) for name, c in outputs.items() if c.dtype.kind == "f"}
    return {name: (step, share + inherited) for name, (step, share) in precisions.items()}


def _precision(column: np.ndarray) -> tuple[float, float]:
    """Half a unit of the last decimal, and of the last significant digit, that a column shows."""
    sample = column[np.isfinite(column) & (column != 0)][:_DIGITS_SAMPLED].tolist()
    written = [Decimal(repr(value)).normalize().as_tuple() for value in sample]
    if not written:
        return 0.0, 0.0
    # A column of round numbers shows too few digits to say how it was printed.
    decimals = max(0, *(-int(number.exponent) for number in written))
    digits = max(3, *(len(number.digits) for number in written))
    return 0.5 * 10.0**-decimals if decimals else 0.0, 5 * 10.0**-digits
