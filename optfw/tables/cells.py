"""Rows of cells, before anything is known of the header, and the limits on their number."""

import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

from optfw.errors import InputError

MOST_BYTES = 20_000_000
MOST_UNPACKED_BYTES = 100_000_000
MOST_CELLS = 2_000_000
MOST_COLUMNS = 1_000

_BLANKS = " \t\r\n\xa0\u2009\u200b\u202f\u3000"
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}

Cell = str | float
Row = tuple[int, list[Cell]]


@dataclass(frozen=True)
class Sheet:
    """The rows that hold anything, each with its number in the file. An empty cell is "".

    Attributes:
        merged: (first row, last row, column position) of each cell that spans several rows.
        widths: by row number, how many cells a line of text has, the empty ones at its end too.
    """

    rows: list[Row]
    name: str = ""
    separator: str = ""
    guessed_encoding: str | None = None
    merged: Sequence[tuple[int, int, int]] = ()
    widths: Mapping[int, int] = field(default_factory=dict)


def filled_rows(rows: Iterable[Sequence[Any]]) -> list[Row]:
    """The rows that are not empty, numbered from 1, with their cells trimmed."""
    kept, widest = [], 0
    for number, row in enumerate(rows, start=1):
        cells = [_cell(value) for value in row]
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            kept.append((number, cells))
            widest = max(widest, len(cells))
            if widest > MOST_COLUMNS or widest * (len(kept) - 2) > MOST_CELLS:
                raise too_large()
    return kept


def frame_sheet(frame: Any) -> Sheet:
    """A DataFrame as the sheet that it would be saved as."""
    if frame.size > MOST_CELLS:
        raise too_large()
    units = frame.attrs.get("units", {})
    header = [f"{name} ({units[name]})" if units.get(name) else str(name) for name in frame.columns]
    cells = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    return Sheet(filled_rows([header, *cells]))


def too_large() -> InputError:
    return InputError(f"a table may have at most {MOST_CELLS:,} cells and {MOST_COLUMNS:,} columns")


def _cell(value: Any) -> Cell:
    if isinstance(value, str):
        if not value.isascii():
            value = unicodedata.normalize("NFC", value).translate(_FULL_WIDTH)
        text = value.strip(_BLANKS)
        # An apostrophe keeps a spreadsheet from running such text, and is no part of it.
        return text[1:] if text.startswith(("'=", "'+", "'-", "'@")) else text
    is_number = isinstance(value, float | Real) and not isinstance(value, bool)
    return float(value) if is_number else str(value)
