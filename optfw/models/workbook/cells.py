"""Cells, rectangles of cells, and the values that they hold."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

LAST_ROW, LAST_COLUMN = 1_048_576, 16_384

_CORNER = re.compile(r"(?:(\$?)([A-Z]{1,3}))?(?:(\$?)([0-9]{1,7}))?", re.IGNORECASE)


@dataclass(frozen=True)
class CellError:
    """A value such as #DIV/0!."""

    code: str

    def __repr__(self) -> str:
        return self.code


Value = float | str | bool | CellError | None


class Cell(NamedTuple):
    """Rows and columns count from 1."""

    sheet: str
    row: int
    column: int

    @property
    def a1(self) -> str:
        letters, rest = "", self.column
        while rest:
            rest, letter = divmod(rest - 1, 26)
            letters = chr(ord("A") + letter) + letters
        return f"{letters}{self.row}"

    def __str__(self) -> str:
        plain = re.fullmatch(r"[^\W\d]\w*", self.sheet)
        return f"{self.sheet if plain else quoted(self.sheet, chr(39))}!{self.a1}"


class Area(NamedTuple):
    """A rectangle of cells, with both ends."""

    sheet: str
    top: int
    left: int
    bottom: int
    right: int

    @classmethod
    def of(cls, cell: Cell) -> "Area":
        return cls(*cell, cell.row, cell.column)

    @property
    def shape(self) -> tuple[int, int]:
        return self.bottom - self.top + 1, self.right - self.left + 1

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    def at(self, down: int, across: int) -> Cell:
        return Cell(self.sheet, self.top + down, self.left + across)

    def cells(self) -> Iterator[Cell]:
        """Row by row."""
        for row in range(self.top, self.bottom + 1):
            for column in range(self.left, self.right + 1):
                yield Cell(self.sheet, row, column)

    def holds(self, cell: Cell) -> bool:
        return (
            cell.sheet == self.sheet
            and self.top <= cell.row <= self.bottom
            and self.left <= cell.column <= self.right
        )

    def joined(self, other: "Area") -> "Area":
        """The smallest rectangle around both."""
        top, left = min(self.top, other.top), min(self.left, other.left)
        bottom, right = max(self.bottom, other.bottom), max(self.right, other.right)
        return Area(self.sheet, top, left, bottom, right)

    def __str__(self) -> str:
        last = Cell(self.sheet, self.bottom, self.right)
        return str(self.at(0, 0)) + (f":{last.a1}" if self.size > 1 else "")


def parse_area(sheet: str, text: str, shift: tuple[int, int] = (0, 0)) -> Area | None:
    """The area of text such as B2, $B$2:C9, B:C or 2:3; `shift` moves the parts without a $."""
    corners = [_CORNER.fullmatch(part) for part in text.split(":")]
    rows, columns = [], []
    for corner in corners:
        if corner is None:
            return None
        fixed_column, letters, fixed_row, digits = corner.groups()
        if letters:
            column = sum((ord(c) - 64) * 26**k for k, c in enumerate(letters.upper()[::-1]))
            if column > LAST_COLUMN:
                return None
            columns.append(column if fixed_column else (column + shift[1] - 1) % LAST_COLUMN + 1)
        if digits:
            row = int(digits)
            if not 1 <= row <= LAST_ROW:
                return None
            rows.append(row if fixed_row else (row + shift[0] - 1) % LAST_ROW + 1)
    if (len(corners), len(rows), len(columns)) not in ((1, 1, 1), (2, 2, 2), (2, 2, 0), (2, 0, 2)):
        return None
    rows, columns = rows or [1, LAST_ROW], columns or [1, LAST_COLUMN]
    return Area(sheet, min(rows), min(columns), max(rows), max(columns))


def quoted(text: str, mark: str = '"') -> str:
    """Text as a formula writes it."""
    return mark + text.replace(mark, mark * 2) + mark
