"""A copy of a workbook with new values in some cells.

Only the cells are edited, in the file's own XML, so that charts, pictures and macros stay.
"""

import io
import re
import zipfile
from collections.abc import Iterator, Mapping
from xml.dom.minidom import Element, parseString

from optfw.models.workbook.cells import Cell, CellError, Value, parse_area
from optfw.models.workbook.xlsx import Contents

# The format fixes the order of a workbook's settings. These come before calcPr.
_BEFORE_SETTINGS = ("sheets", "functionGroups", "externalReferences", "definedNames")


def filled_copy(contents: Contents, values: Mapping[Cell, Value]) -> bytes:
    """The new file. A formula outside `values` loses its saved result, which may be stale."""
    changes = {**dict.fromkeys(contents.formulas), **values}
    by_part: dict[str, dict[Cell, Value]] = {}
    for cell, value in changes.items():
        by_part.setdefault(contents.parts[cell.sheet], {})[cell] = value
    copy = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(contents.data)) as old, zipfile.ZipFile(copy, "w") as new:
        for name in old.namelist():
            data = old.read(name)
            if name in by_part or name == contents.main_part:
                document = parseString(data)
                assert document.documentElement is not None
                if name in by_part:
                    _fill(document.documentElement, by_part[name], contents)
                else:
                    _ask_for_recalculation(document.documentElement)
                data = document.toxml("utf-8", standalone=True)
            new.writestr(name, data, zipfile.ZIP_DEFLATED)
    return copy.getvalue()


def _fill(sheet: Element, values: dict[Cell, Value], contents: Contents) -> None:
    table = next(_children(sheet, "sheetData"))
    rows = _numbered(table, "row")
    entries: dict[int, dict[int, Element]] = {}
    for cell, value in values.items():
        row = _found_or_added(table, rows, cell.row, "row", str(cell.row))
        if cell.row not in entries:
            entries[cell.row] = _numbered(row, "c")
        entry = _found_or_added(row, entries[cell.row], cell.column, "c", cell.a1)
        _set(entry, value, is_result=cell in contents.formulas)


def _set(entry: Element, value: Value, is_result: bool) -> None:
    for old in list(_children(entry, "v", "is")):
        entry.removeChild(old)
    entry.setAttribute("t", "n")
    if value is None:
        return
    if isinstance(value, str):
        kind = "str" if is_result else "inlineStr"
        text = re.sub(r"[\0-\x08\x0b-\x1f]|_(?=x\w{4}_)", lambda c: f"_x{ord(c[0]):04X}_", value)
    elif isinstance(value, bool):
        kind, text = "b", str(int(value))
    else:
        kind, text = "e" if isinstance(value, CellError) else "n", repr(value)
    entry.setAttribute("t", kind)
    holder = outer = _new(entry, "is" if kind == "inlineStr" else "v")
    if kind == "inlineStr":
        holder = outer.appendChild(_new(entry, "t"))
        holder.setAttribute("xml:space", "preserve")
    assert entry.ownerDocument is not None
    holder.appendChild(entry.ownerDocument.createTextNode(text))
    entry.appendChild(outer)


def _ask_for_recalculation(book: Element) -> None:
    settings = next(_children(book, "calcPr"), None)
    if settings is None:
        settings = _new(book, "calcPr")
        parts = [part for part in book.childNodes if isinstance(part, Element)]
        later = parts[parts.index(list(_children(book, *_BEFORE_SETTINGS))[-1]) + 1 :]
        book.insertBefore(settings, later[0] if later else None)
    settings.setAttribute("fullCalcOnLoad", "1")


def _numbered(parent: Element, name: str) -> dict[int, Element]:
    """Rows or cells by their numbers. One without a number follows the one before it."""
    found, number = {}, 0
    for child in _children(parent, name):
        label = child.getAttribute("r")
        area = parse_area("", label)
        number = area.left if area else int(label or number + 1)
        found[number] = child
    return found


def _found_or_added(
    parent: Element, known: dict[int, Element], number: int, name: str, label: str
) -> Element:
    if number not in known:
        following = min((other for other in known if other > number), default=0)
        known[number] = _new(parent, name)
        known[number].setAttribute("r", label)
        parent.insertBefore(known[number], known.get(following))
        if parent.hasAttribute("spans"):
            parent.removeAttribute("spans")
    return known[number]


def _children(parent: Element, *names: str) -> Iterator[Element]:
    return (c for c in parent.childNodes if isinstance(c, Element) and c.localName in names)


def _new(parent: Element, name: str) -> Element:
    assert parent.ownerDocument is not None
    tag = f"{parent.prefix}:{name}" if parent.prefix else name
    return parent.ownerDocument.createElementNS(parent.namespaceURI, tag)
