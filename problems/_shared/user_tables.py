"""Tables as users give them, checked and converted."""

import math
import os
from collections.abc import Collection, Mapping
from difflib import get_close_matches
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

import optfw as of
from optfw_problems._shared.inputs import number

if TYPE_CHECKING:
    import pandas as pd

Table = dict[str, list[Any]]
MOST_ROWS = 20_000
FRACTION = "mm/mm"  # the unit of a strain column; one headed "%" is converted


def table_or_file(name: str, table: Any, file: Any) -> Any:
    """Whichever of `name` and `name_file` is given."""
    if file is None:
        return table
    if table is not None:
        raise of.InputError(f"give {name} or {name}_file, not both")
    if not isinstance(file, str | os.PathLike):
        raise of.InputError(f"{name}_file must be a path; a table goes under {name}")
    return file


def as_table(name: str, source: Any, units: Mapping[str, str]) -> Table:
    """Those of the known columns that a file, DataFrame, dict of columns or list of rows has.

    `units` names the known columns; the ones without a unit hold text.
    """
    if isinstance(source, str | os.PathLike):
        return _read_file(os.path.abspath(source), file_version(source), tuple(units.items()))
    if hasattr(source, "columns"):
        return _read(name, source, units)
    if isinstance(source, list | tuple) and all(isinstance(row, Mapping) for row in source):
        keys = dict.fromkeys(key for row in source for key in row)
        source = {key: [row.get(key) for row in source] for key in keys}
    if not hasattr(source, "items"):
        raise of.InputError(f"{name} must be a file, a DataFrame, or a dict of columns")
    table = {}
    for key, values in source.items():
        cells = values.tolist() if hasattr(values, "tolist") else values
        if not isinstance(cells, list | tuple | range):
            raise of.InputError(f"{name}: column {key!r} must be a list, not {values!r}")
        if len(cells) > MOST_ROWS:
            raise of.InputError(f"{name} has {len(cells)} rows; the limit is {MOST_ROWS}")
        table[str(key)] = list(cells)
    lengths = {len(cells) for cells in table.values()}
    if len(lengths) > 1:
        raise of.InputError(f"{name}: the columns differ in length")
    if not any(lengths):
        raise of.InputError(f"{name} has no rows")
    _refuse_misspelt(name, table, units)
    return {key: values for key, values in table.items() if key in units}


def cells(name: str, table: Table, key: str) -> list[Any]:
    """A column that must be there."""
    if key not in table:
        raise of.InputError(f"{name} has no column {key!r}")
    return table[key]


def column(name: str, table: Table, key: str, low: float = -math.inf) -> np.ndarray:
    """A column of finite numbers, none below `low`."""
    values = cells(name, table, key)
    if set(map(type, values)) <= {float, int}:
        array = np.array(values, dtype=float)
        if np.isfinite(array).all() and array.min() >= low:
            return array
    return np.array(
        [number(f"{name}, data row {i}: {key}", v, low) for i, v in enumerate(values, 1)]
    )


def file_row(path: Any, table: "pd.DataFrame", position: int) -> str:
    """Where a row of a user's table stands, for a message."""
    return f"{path}, row {table.attrs['rows'][position]}"


def full_column(path: Any, table: "pd.DataFrame", name: str) -> np.ndarray:
    """A number column that may have no empty cell."""
    column = table[name].to_numpy(dtype=float)
    gaps = np.flatnonzero(~np.isfinite(column))
    if len(gaps):
        raise of.InputError(f"{file_row(path, table, gaps[0])}: column {name!r} needs a number")
    return column


def _refuse_misspelt(name: str, headers: Collection[str], valid: Collection[str]) -> None:
    """Other columns are ignored, unless one looks like a known column that is absent."""
    absent = [key for key in valid if key not in headers]
    for key in headers:
        if key not in valid and (close := get_close_matches(key.lower(), absent, 1, 0.85)):
            raise of.InputError(f"{name}: unknown column {key!r}; did you mean {close[0]!r}?")


def file_version(path: str | os.PathLike[str]) -> tuple[int, ...] | None:
    """What changes when a file is edited or replaced: a key for a cache of its content."""
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None  # read_table reports the cause
    return status.st_ino, status.st_mtime_ns, status.st_size


@lru_cache(maxsize=8)
def _read_file(path: str, version: Any, units: tuple[tuple[str, str], ...]) -> Table:
    """A model asks for its data at every design, so a file is read again only once it changes."""
    return _read(path, path, dict(units))


def _read(name: str, source: Any, units: Mapping[str, str]) -> Table:
    text = [key for key, unit in units.items() if not unit]
    frame = of.read_table(source, units, numbers=True, text=text, optional=list(units))
    _refuse_misspelt(name, frame.attrs["headers"], units)
    if frame.columns.empty:
        raise of.InputError(f"{name} has none of the columns {', '.join(units)}")
    return as_table(name, dict(frame.items()), units)
