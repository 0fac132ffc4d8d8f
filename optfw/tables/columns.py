"""One column of cells as numbers in a wanted unit, or as text."""

import math
import re
from functools import cached_property
from typing import Any

import numpy as np

from optfw.errors import InputError
from optfw.tables.headers import letter
from optfw.tables.layout import Layout, as_text
from optfw.tables.numbers import choose, marks_shown, readings, split_unit
from optfw.tables.units import NO_UNIT, converted, is_unit

# A part number such as 103-B or A-17. No slip in typing a number looks like this.
_PART_NUMBER = re.compile(r"\d+[-_/][A-Za-z]\w*|[A-Za-z]+[-_/]\d\w*")


class ColumnReader:
    """Reads the columns of one table, which share a decimal mark and the words for "empty"."""

    def __init__(self, layout: Layout, decimal: str | None, missing: frozenset[str]) -> None:
        self.layout, self.decimal, self.missing = layout, decimal, missing

    def cells(self, position: int) -> list[str | float]:
        cells = self.layout.column(position)
        if not self.missing:
            return cells
        return ["" if as_text(cell).casefold() in self.missing else cell for cell in cells]

    def holds_numbers(self, position: int, *, strict: bool) -> bool:
        """Whether a column is meant as numbers: by any cell if `strict`, else by half of them."""
        filled = [cell for cell in self.cells(position) if cell != ""]
        if strict and any(map(readings, filled)):
            return True
        sample = filled[:1000]
        odd = [as_text(cell) for cell in sample if not as_text(cell).isdigit()]
        if odd and all(_PART_NUMBER.fullmatch(cell) and not _is_quantity(cell) for cell in odd):
            return False
        return 2 * sum(bool(readings(cell)) or _is_quantity(cell) for cell in sample) >= len(sample)

    def text(self, position: int) -> list[str | None]:
        return [as_text(cell) or None for cell in self.cells(position)]

    def numbers(self, position: int, unit: str, *, finite: bool) -> tuple[Any, str]:
        """A column's values, NaN where empty, and their unit: `unit` if given, else the file's."""
        cells = self.cells(position)
        written = self.layout.headers[position].unit
        written = "" if written in NO_UNIT else written
        read = {cell: readings(cell) for cell in dict.fromkeys(cells) if cell != ""}
        parts = {cell: (cell, "") if read[cell] else split_unit(cell) for cell in read}
        read |= {cell: readings(number) for cell, (number, own) in parts.items() if own}
        # With no unit stated, cells that all name their own are put in that of the first.
        own_units = [own for cell, (_, own) in parts.items() if read[cell]]
        shared = own_units[0] if own_units and all(own_units) and is_unit(own_units[0]) else ""
        target = unit or written or shared
        marks = {self.decimal} if self.decimal else marks_shown(read.values())
        values: dict[str | float, float] = {"": math.nan}
        for cell, (number, own) in parts.items():
            try:
                if not read[cell] or (own and not target):
                    raise InputError(
                        f"{cell!r} is not a number; correct it, or leave the cell empty"
                        + ("" if finite else ". A column of labels goes under text")
                    )
                if self.decimal and self.decimal not in read[cell]:
                    raise InputError(f"{cell!r} is not a number with decimal = {self.decimal!r}")
                if not marks and len(set(read[cell].values())) > 1:
                    marks = self._marks_around(number)
                value = choose(cell, read[cell], marks)
                if finite and math.isinf(value):
                    raise InputError(f"{cell!r} is not a finite number")
                values[cell] = converted(value, own or written, target)
            except InputError as error:
                raise InputError(f"{self.place(cells.index(cell), position)}: {error}") from None
        return np.array([values[cell] for cell in cells], dtype=float), target

    def place(self, index: int, position: int) -> str:
        header = self.layout.headers[position].text
        return f"row {self.layout.rows[index][0]}, column {letter(position)} ({header})"

    @cached_property
    def _marks_of_file(self) -> set[str]:
        """The marks that columns of numbers show; `1,2` in a column of notes proves nothing."""
        marks: set[str] = set()
        for position in range(len(self.layout.headers)):
            read = [readings(split_unit(cell)[0]) for cell in set(self.cells(position)) - {""}]
            marks |= marks_shown(read) if all(read) else set()
        return marks

    def _marks_around(self, number: str | float) -> set[str]:
        """The decimal mark for a column that shows none itself; empty if that stays in doubt."""
        separator = self.layout.sheet.separator if len(self.layout.headers) > 1 else ""
        if "." not in str(number):
            return self._marks_of_file
        if not self._marks_of_file:
            # Semicolons go with decimal commas, under which 1.250 is 1250.
            return set() if separator == ";" else {"."}
        return set() if separator == "," and "," in self._marks_of_file else self._marks_of_file


def _is_quantity(cell: str | float) -> bool:
    """True for `12 mm` and `5%`, but not for a grade such as `2A`."""
    unit = split_unit(cell)[1]
    return (
        bool(unit) and (len(unit) > 1 or not unit.isalpha() or " " in str(cell)) and is_unit(unit)
    )
