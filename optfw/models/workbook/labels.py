"""Find the likely inputs and outputs of a workbook, by its names and its labelled cells."""

from contextlib import suppress
from dataclasses import dataclass

from optfw.errors import InputError
from optfw.models.workbook.cells import Area, Cell, Value
from optfw.models.workbook.program import compile_cells
from optfw.models.workbook.references import locate
from optfw.models.workbook.xlsx import Contents

MOST_OUTPUTS = 50
_LABEL_DISTANCE = 3


@dataclass(frozen=True)
class LabelledCell:
    """`reference` is the defined name, or else the address. `beside` may be a unit."""

    reference: str
    name: str
    label: str
    beside: str
    value: Value
    is_final: bool = False  # no other output is computed from it
    refusal: str = ""


def inputs_and_outputs(contents: Contents) -> tuple[list[LabelledCell], list[LabelledCell]]:
    """Outputs are labelled formulas. Inputs are labelled constants that they read one by one."""
    names = _named_cells(contents)
    order = {sheet: k for k, sheet in enumerate(contents.parts)}

    def labelled(cells: set[Cell]) -> list[Cell]:
        known = [cell for cell in cells if cell in names or _label(contents, cell)]
        return sorted(known, key=lambda cell: (order[cell.sheet], cell))

    def describe(cell: Cell, is_final: bool = False, refusal: str = "") -> LabelledCell:
        reference, label = names.get(cell, ""), _label(contents, cell)
        beside = _text(contents, cell._replace(column=cell.column + 1))
        name, value = reference.rpartition("!")[2], contents.values.get(cell)
        return LabelledCell(reference or str(cell), name, label, beside, value, is_final, refusal)

    results = labelled(set(contents.formulas))
    # If there are too many, the named ones come first, then those furthest down.
    kept = set(sorted(results, key=lambda cell: cell in names)[-MOST_OUTPUTS:])
    refusals, constants, intermediate = {}, set(), set()
    groups = [sorted(kept)] if kept else []
    while groups:
        group = groups.pop()
        try:
            program, precedents = compile_cells(contents, map(Area.of, group))
        except InputError as error:
            if len(group) == 1:
                refusals[group[0]] = str(error)
            else:  # halve it until the refused cells stand alone
                groups += [group[: len(group) // 2], group[len(group) // 2 :]]
            continue
        read = {area for cell in program.formulas for area in precedents.get(cell, ())}
        constants |= {c for c in program.constants if c in names or Area.of(c) in read}
        intermediate |= {cell for area in read for cell in precedents[area]}
    outputs = [
        describe(c, c not in intermediate, refusals.get(c, "")) for c in results if c in kept
    ]
    return [describe(cell) for cell in labelled(constants)], outputs


def _named_cells(contents: Contents) -> dict[Cell, str]:
    names = {}
    for (scope, _), (name, _) in contents.names.items():
        reference = str(Cell(scope, 1, 1)).removesuffix("A1") + name if scope else name
        with suppress(InputError):
            if (area := locate(contents, reference)).size == 1 and not name.startswith("_xl"):
                names[area.at(0, 0)] = reference
    return names


def _label(contents: Contents, cell: Cell) -> str:
    """The text at the start of the cell's group in its row, or else the text above it."""
    texts = []
    for column in range(cell.column - 1, max(0, cell.column - 1 - _LABEL_DISTANCE), -1):
        beside = cell._replace(column=column)
        if contents.has(beside) and not _text(contents, beside):
            break
        texts.append(_text(contents, beside))
    # Of "Wall thickness", "t" and "=", the longest says most.
    return max(texts, key=len, default="") or _text(contents, cell._replace(row=cell.row - 1))


def _text(contents: Contents, cell: Cell) -> str:
    value = contents.values.get(cell)
    return (
        " ".join(value.split()) if isinstance(value, str) and cell not in contents.formulas else ""
    )
