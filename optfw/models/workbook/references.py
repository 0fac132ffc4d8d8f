"""What a reference means: cells on some sheets, a part of a table, or a defined name."""

import re
from dataclasses import dataclass

from optfw.errors import InputError, unknown
from optfw.models.workbook.cells import Area, Cell, parse_area
from optfw.models.workbook.xlsx import Contents, Table

_ON_SHEET = re.compile(r"(?:'((?:[^']|'')+)'|([^'!]+))!(.+)", re.DOTALL)
_IN_TABLE = re.compile(r"([^\[\]!']*)\[(.*)\]", re.DOTALL)
_TABLE_ITEM = re.compile(r"\[((?:'.|[^\[\]'])*)\]", re.DOTALL)


@dataclass(frozen=True)
class DefinedName:
    """A name, and the formula that it stands for."""

    name: str
    formula: str


def resolve(
    contents: Contents, text: str, at: Cell, shift: tuple[int, int] = (0, 0)
) -> list[Area] | DefinedName:
    """The meaning of a reference in the cell `at`. Only First:Last!A1 gives several areas."""
    if in_table := _IN_TABLE.fullmatch(text):
        return [_part_of_table(_table(contents, in_table[1], at), in_table[2], at)]
    sheets = [at.sheet]
    if on_sheet := _ON_SHEET.fullmatch(text):
        sheets = _sheets(contents, on_sheet[2] or on_sheet[1].replace("''", "'"), text)
        text = on_sheet[3]
    if area := parse_area("", text, shift):
        return [area._replace(sheet=sheet) for sheet in sheets]
    for scope in (sheets[0], ""):
        if found := contents.names.get((scope, text.lower())):
            return DefinedName(*found)
    if text.lower() in contents.tables:
        return [_part_of_table(contents.tables[text.lower()], "", at)]
    raise unknown("name", text, [name for name, _ in contents.names.values()])


def locate(contents: Contents, text: object) -> Area:
    """The cells of an input or an output, as the user names them."""
    if not isinstance(text, str):
        raise InputError(f'give a cell such as "Calc!B1", a range or a defined name, not {text!r}')
    text = text.strip().removeprefix("=")
    owners = [scope for scope, name in contents.names if name == text.lower()]
    if len(owners) > 1 and "" not in owners:
        raise InputError(f"several sheets have the name {text}; write {owners[0]}!{text}")
    sheet = next(iter(contents.parts), "")
    if len(contents.parts) > 1 and parse_area(sheet, text):
        raise InputError(f'the workbook has several sheets, so name one, as in "{sheet}!{text}"')
    at = Cell(min(owners, default=sheet), 0, 0)
    found = resolve(contents, text, at)
    if isinstance(found, DefinedName):
        meaning = found.formula
        try:
            found = resolve(contents, meaning, at)
        except InputError as error:
            raise InputError(f"the name {text} stands for ={meaning}, not for cells") from error
    if isinstance(found, DefinedName) or len(found) > 1 or not found[0].sheet:
        raise InputError(f"{text} is not a cell or a range on one sheet")
    return found[0]


def _sheets(contents: Contents, text: str, reference: str) -> list[str]:
    if "[" in text:
        raise InputError(
            f"{reference} is an external link, to another workbook; copy its values into this one"
        )
    names = list(contents.parts)
    folded = [name.lower() for name in names]
    ends = []
    for name in text.split(":"):
        if name.lower() not in folded:
            raise unknown("sheet", name, names)
        ends.append(folded.index(name.lower()))
    return names[min(ends) : max(ends) + 1]


def _table(contents: Contents, name: str, at: Cell) -> Table:
    for key, table in contents.tables.items():
        if key == name.lower() or (not name and table.area.holds(at)):
            return table
    raise unknown("table", name, contents.tables)


def _part_of_table(table: Table, inside: str, at: Cell) -> Area:
    """A structured reference, from the text between its outer brackets."""
    if inside.startswith("@"):
        inside = "[#This Row]," + (inside[1:] if inside[1:2] in "[" else f"[{inside[1:]}]")
    items = _TABLE_ITEM.findall(inside) if inside.lstrip().startswith("[") else [inside]
    area = table.area
    first, last = area.top + table.header_rows, area.bottom - table.total_rows
    spans = {
        "#all": range(area.top, area.bottom + 1),
        "#data": range(first, last + 1),
        "#headers": range(area.top, first),
        "#totals": range(last + 1, area.bottom + 1),
        "#this row": range(max(at.row, first), min(at.row, last) + 1),
    }
    rows, columns = [], []
    for item in filter(None, map(str.lower, items)):
        if item in spans:
            if not spans[item]:
                raise InputError(f"the table at {area} has no row for [{item}]")
            rows += [spans[item][0], spans[item][-1]]
        elif (name := re.sub("'(.)", r"\1", item)) in table.columns:
            columns.append(area.left + table.columns.index(name))
        else:
            raise unknown("column of the table", name, table.columns)
    rows, columns = rows or [first, last], columns or [area.left, area.right]
    return Area(area.sheet, min(rows), min(columns), max(rows), max(columns))
