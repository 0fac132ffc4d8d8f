"""The parts of a translated formula, and the program that they are written into."""

from collections.abc import Callable
from dataclasses import dataclass, field

from optfw.errors import InputError
from optfw.models.workbook.cells import LAST_COLUMN, LAST_ROW, Area, Cell, Value, quoted
from optfw.models.workbook.corrections import CORRECTIONS
from optfw.models.workbook.xlsx import Contents

MOST_FORMULAS = 50_000
STEPS = "[steps]"  # the sheet of intermediate results; no real sheet can have this name
PREFIX = "OPTFW."

Shape = tuple[int, int]


@dataclass(frozen=True)
class Term:
    """A value, a range or an array, as the library is to compute it.

    Attributes:
        text: the whole of it; empty for an argument that is left out, and for an array that
            exists only as its elements.
        shape: rows and columns, or None if they depend on the design.
        element: the text of one element, by its row and column from 0.
        area: for a reference, the cells that it stays within.
        is_fixed: the reference is to exactly these cells.
        is_cut: it is a whole row or column, cut to the part of the sheet that is in use.
    """

    text: str = ""
    shape: Shape | None = (1, 1)
    element: Callable[[int, int], str] | None = None
    area: Area | None = None
    is_fixed: bool = False
    is_cut: bool = False

    @property
    def is_single(self) -> bool:
        return self.shape == (1, 1)

    @property
    def size(self) -> Shape:
        if self.shape is None:
            raise InputError("a range whose size depends on the design is not supported here")
        return self.shape

    @property
    def number(self) -> float | None:
        """Its value, if it is written as a number or left out."""
        try:
            return float({"": "0", "FALSE": "0", "TRUE": "1"}.get(self.text, self.text).strip("()"))
        except ValueError:
            return None

    def at(self, row: int, column: int) -> str:
        """An element. A single row or column is repeated, as in an array formula."""
        rows, columns = self.size
        if self.element is None:
            return self.text
        row, column = row if rows > 1 else 0, column if columns > 1 else 0
        return self.element(row, column) if row < rows and column < columns else "NA()"


def array(shape: Shape, element: Callable[[int, int], str]) -> Term:
    """An array that is computed element by element."""
    return Term(element(0, 0)) if shape == (1, 1) else Term("", shape, element)


@dataclass
class Program:
    """All that is needed to compute some cells, and nothing else."""

    sheets: dict[str, str]  # the library's plain name for each sheet
    extent: Shape  # no sheet has anything beyond this row or column
    constants: dict[Cell, Value] = field(default_factory=dict)
    formulas: dict[Cell, str] = field(default_factory=dict)
    rows_of_steps: int = 0

    def text(self, area: Area) -> str:
        return str(area._replace(sheet=self.sheets[area.sheet]))

    def add(self, cell: Cell, formula: str) -> None:
        self.formulas[cell] = formula
        self.check_room(0)

    def check_room(self, count: int) -> None:
        if len(self.formulas) + count > MOST_FORMULAS:
            raise InputError(
                f"the outputs need more than the limit of {MOST_FORMULAS:,} formulas; "
                "each element of an array counts as one"
            )


class Writer:
    """Writes the terms of one cell's formula, and notes the cells that it reads."""

    def __init__(self, contents: Contents, program: Program, cell: Cell) -> None:
        self.contents, self.cell = contents, cell
        self.reads: list[Area] = []
        self._program = program

    def reference(self, area: Area) -> Term:
        """Fixed cells of the workbook."""
        (last_row, last_column), (rows, columns) = self._program.extent, area.shape
        bottom = last_row + 1 if rows == LAST_ROW else area.bottom
        right = last_column + 1 if columns == LAST_COLUMN else area.right
        cut = area._replace(bottom=min(bottom, LAST_ROW), right=min(right, LAST_COLUMN))
        self.reads.append(cut)
        return self._cells(cut, is_cut=cut != area)

    def whole(self, term: Term) -> Term:
        """A term that has a text: the elements of an array get cells of their own."""
        return term if term.text or term.element is None else self.stored(term)

    def stored(self, term: Term) -> Term:
        """New cells that hold the term's values."""
        (rows, columns), program = term.size, self._program
        program.check_room(rows * columns)
        area = Area(STEPS, program.rows_of_steps + 1, 1, program.rows_of_steps + rows, columns)
        program.rows_of_steps += rows
        for cell in area.cells():
            program.add(cell, term.at(cell.row - area.top, cell.column - 1))
        return self._cells(area)

    def call(self, name: str, *arguments: object) -> str:
        """A call of the library's function, or of its correction, which is told the cell."""
        if name in CORRECTIONS:
            name, arguments = PREFIX + name, (quoted(str(self.cell)), *arguments)
        return f"{name}({','.join(map(str, arguments))})"

    def _cells(self, area: Area, is_cut: bool = False) -> Term:
        def element(row: int, column: int) -> str:
            return self._program.text(Area.of(area.at(row, column)))

        return Term(self._program.text(area), area.shape, element, area, True, is_cut)
