"""Read the cells, names and tables of an .xlsx file (ECMA-376). Nothing in it is run.

Readers of tables give a formula or its saved result, and turn numbers into dates. A calculation
needs both, and each number exactly as it is stored.
"""

import io
import posixpath
import re
import zipfile
import zlib
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, fromstring, iterparse

from optfw.errors import InputError
from optfw.models.workbook.cells import Area, Cell, CellError, Value, parse_area

MOST_BYTES = 100_000_000
MOST_CELLS = 500_000


@dataclass(frozen=True)
class Formula:
    """The text is written for the cell `origin`; copies of a formula share both."""

    text: str
    origin: Cell
    array: Area | None = None  # the cells that an array formula fills
    is_data_table: bool = False


@dataclass(frozen=True)
class Table:
    """What a reference such as Parts[mass] needs."""

    area: Area
    columns: tuple[str, ...]
    header_rows: int
    total_rows: int


@dataclass
class Contents:
    """A workbook as it was saved. `values` has the constants and the formulas' saved results."""

    data: bytes
    main_part: str = ""
    parts: dict[str, str] = field(default_factory=dict)  # each sheet's file in the archive
    values: dict[Cell, Value] = field(default_factory=dict)
    formulas: dict[Cell, Formula] = field(default_factory=dict)
    # By the sheet that the name belongs to, or "", and the name in lower case: spelling, formula.
    names: dict[tuple[str, str], tuple[str, str]] = field(default_factory=dict)
    tables: dict[str, Table] = field(default_factory=dict)
    hidden_rows: set[tuple[str, int]] = field(default_factory=set)
    hidden_sheets: set[str] = field(default_factory=set)
    counts_days_from_1904: bool = False

    def has(self, cell: Cell) -> bool:
        return cell in self.values or cell in self.formulas


def read_contents(path: Path) -> Contents:
    """The contents of a file, or an error that says why it cannot be a model."""
    try:
        if path.stat().st_size > MOST_BYTES:
            raise InputError(f"the file is over the limit of {MOST_BYTES:,} bytes")
        contents = Contents(path.read_bytes())
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}") from None
    try:
        with zipfile.ZipFile(io.BytesIO(contents.data)) as archive:
            _read_workbook(archive, contents)
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, ParseError, LookupError, ValueError, RuntimeError):
        raise InputError(
            "this is not an .xlsx or .xlsm workbook, or it is damaged or has a password; "
            "save it as .xlsx, without a password"
        ) from None
    return contents


def _read_workbook(archive: zipfile.ZipFile, contents: Contents) -> None:
    texts = [part for part in archive.infolist() if part.filename.endswith((".xml", ".rels"))]
    if sum(part.file_size for part in texts) > MOST_BYTES:
        raise InputError(f"unpacked, the file is over the limit of {MOST_BYTES:,} bytes")
    contents.main_part = _related(archive, "", "officeDocument").popitem()[1]
    book = fromstring(archive.read(contents.main_part))
    settings = {k: v for name in ("calcPr", "workbookPr") for k, v in _attributes(book, name)}
    if not _is_on(settings.get("fullPrecision", "1")):
        raise InputError('the option "Set precision as displayed" is not supported; turn it off')
    contents.counts_days_from_1904 = _is_on(settings.get("date1904"))
    strings = [
        _text(item)
        for part in _related(archive, contents.main_part, "sharedStrings").values()
        for item in fromstring(archive.read(part)).iterfind("{*}si")
    ]
    worksheets = _related(archive, contents.main_part, "worksheet")
    sheets = book.findall("{*}sheets/{*}sheet")
    for sheet in sheets:
        name = sheet.attrib["name"]
        for part in (worksheets.get(v) for k, v in sheet.items() if k.endswith("}id")):
            if part is not None:  # a sheet that is a chart has no cells
                contents.parts[name] = part
                _read_sheet(archive, name, strings, contents)
        if sheet.get("state", "visible") != "visible":
            contents.hidden_sheets.add(name)
    for entry in book.iterfind("{*}definedNames/{*}definedName"):
        owner, name = entry.get("localSheetId"), entry.attrib["name"]
        scope = "" if owner is None else sheets[int(owner)].attrib["name"]
        contents.names[scope, name.lower()] = name, entry.text or ""
    if _is_on(settings.get("fullCalcOnLoad")):
        _forget_placeholders(contents)


def _read_sheet(
    archive: zipfile.ZipFile, sheet: str, strings: list[str], contents: Contents
) -> None:
    shared: dict[str, Formula] = {}
    row = 0
    with archive.open(contents.parts[sheet]) as file:
        for _, line in iterparse(file):
            if not line.tag.endswith("}row"):
                continue
            row, column = int(line.get("r", row + 1)), 0
            if _is_on(line.get("hidden")):
                contents.hidden_rows.add((sheet, row))
            for entry in line.iterfind("{*}c"):
                column = _area(sheet, entry.attrib["r"]).left if "r" in entry.attrib else column + 1
                cell = Cell(sheet, row, column)
                if (value := _value(entry, strings)) is not None:
                    contents.values[cell] = value
                if (formula := entry.find("{*}f")) is not None:
                    _add_formula(formula, cell, shared, contents)
            _check_size(max(len(contents.values), len(contents.formulas)))
            line.clear()
    for part in _related(archive, contents.parts[sheet], "table").values():
        table = fromstring(archive.read(part))
        contents.tables[table.attrib["displayName"].lower()] = Table(
            _area(sheet, table.attrib["ref"]),
            tuple(_unescaped(c.attrib["name"]).lower() for c in table.iterfind("*/{*}tableColumn")),
            int(table.get("headerRowCount", 1)),
            int(table.get("totalsRowCount", 0)),
        )


def _add_formula(
    entry: Element, cell: Cell, shared: dict[str, Formula], contents: Contents
) -> None:
    kind, text = entry.get("t"), entry.text or ""
    if kind in ("array", "dataTable"):
        area = _area(cell.sheet, entry.get("ref", cell.a1))
        _check_size(area.size + len(contents.formulas))
        formula = Formula(text, cell, area, is_data_table=kind == "dataTable")
        contents.formulas |= dict.fromkeys(area.cells(), formula)
    elif text:
        contents.formulas[cell] = Formula(text, cell)
        if kind == "shared":
            shared[entry.attrib["si"]] = contents.formulas[cell]
    elif kind == "shared":
        contents.formulas[cell] = shared[entry.attrib["si"]]


def _value(entry: Element, strings: list[str]) -> Value:
    kind, text = entry.get("t", "n"), entry.findtext("{*}v")
    if (inline := entry.find("{*}is")) is not None:
        return _text(inline)
    if not text:
        return "" if kind == "str" and text is not None else None
    match kind:
        case "n":
            return float(text)
        case "s":
            return strings[int(text)]
        case "b":
            return _is_on(text)
        case "e":
            return CellError(text)
        case "str":
            return _unescaped(text)
    return CellError("a date in ISO form")


def _forget_placeholders(contents: Contents) -> None:
    """A program that writes formulas without computing them may save 0 as every result."""
    if not any(contents.values.get(cell) for cell in contents.formulas):
        contents.values = {c: v for c, v in contents.values.items() if c not in contents.formulas}


def _related(archive: zipfile.ZipFile, part: str, kind: str) -> dict[str, str]:
    """The parts of one kind that a part refers to, by their identifiers."""
    folder, name = posixpath.split(part)
    listing = posixpath.join(folder, "_rels", f"{name}.rels")
    if listing not in archive.namelist():
        return {}
    return {
        link.attrib["Id"]: posixpath.normpath(posixpath.join("/", folder, link.attrib["Target"]))[
            1:
        ]
        for link in fromstring(archive.read(listing))
        if link.attrib["Type"].endswith(f"/{kind}")
    }


def _attributes(book: Element, name: str) -> list[tuple[str, str]]:
    return [pair for entry in book.iterfind("{*}" + name) for pair in entry.items()]


def _text(item: Element) -> str:
    runs = [*item.iterfind("{*}t"), *item.iterfind("{*}r/{*}t")]
    return _unescaped("".join(run.text or "" for run in runs))


def _unescaped(text: str) -> str:
    return re.sub("_x([0-9A-Fa-f]{4})_", lambda code: chr(int(code[1], 16)), text)


def _area(sheet: str, text: str) -> Area:
    if (area := parse_area(sheet, text)) is None:
        raise ValueError(text)
    return area


def _is_on(setting: str | None) -> bool:
    return setting in ("1", "true")


def _check_size(count: int) -> None:
    if count > MOST_CELLS:
        raise InputError(f"the workbook is over the limit of {MOST_CELLS:,} filled cells")
