"""The sheets of a workbook: xlsx, xls, xlsb or ods."""

import io
import re
import zipfile
from typing import Any

from optfw.errors import InputError, check_known
from optfw.tables.cells import MOST_CELLS, MOST_UNPACKED_BYTES, Sheet, filled_rows, too_large
from optfw.tables.headers import fold, letter
from optfw.tables.opendocument import check_extent, with_errors_as_text

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")
_PROTECTED = "the workbook is protected by a password; save a copy without it"
_ROW_RECORD, _CELL_RECORDS, _ERROR_RECORDS = 0, range(2, 12), (3, 11)
_FILLED_CELL = re.compile(rb'c r="([A-Z]{1,9})(\d{1,9})"[^<>]*(?<!/)>')
_ERROR_OR_BARE_FORMULA = re.compile(rb' t="e"|</f>(?:<v ?/>|<v></v>)?</c>')


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_EXCEL))


def workbook_sheets(data: bytes, sheet: str | int | None) -> list[Sheet]:
    """The chosen sheet, or all visible ones."""
    import python_calamine as calamine

    if data.startswith(_OLD_EXCEL) and _ENCRYPTED in data:
        raise InputError(_PROTECTED)
    try:
        has_gaps = data.startswith(_ZIP) and _inspect(data)
        data = with_errors_as_text(data) if data.startswith(_ZIP) else data
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        tables = [s for s in book.sheets_metadata if s.typ == calamine.SheetTypeEnum.WorkSheet]
        names = [s.name for s in tables if s.visible == calamine.SheetVisibleEnum.Visible]
        if sheet is not None:
            names = [_sheet_name(sheet, book.sheet_names)]
            if names[0] not in [s.name for s in tables]:
                raise InputError(f"sheet {names[0]!r} is a chart or a macro, and holds no table")
        opened = {name: book.get_sheet_by_name(name) for name in names}
        grids = {name: one.to_python(skip_empty_area=False) for name, one in opened.items()}
    except InputError:
        raise
    except calamine.PasswordError:
        raise InputError(_PROTECTED) from None
    except BaseException as error:
        # A damaged file can make calamine panic, and that exception is no `Exception`.
        if isinstance(error, KeyboardInterrupt | SystemExit):
            raise
        raise InputError(f"cannot open the workbook ({error}); save it again as xlsx") from None
    if has_gaps:
        _restore_errors(data, grids)
    return [
        Sheet(filled_rows(grids[name]), name, merged=_merged(one.merged_cell_ranges or ()))
        for name, one in opened.items()
    ]


def _merged(ranges: Any) -> list[tuple[int, int, int]]:
    return [(top + 1, bottom + 1, left) for (top, left), (bottom, _) in ranges if bottom > top]


def _sheet_name(sheet: str | int, names: list[str]) -> str:
    if str(sheet) in names:
        return str(sheet)
    if isinstance(sheet, int) and 1 <= sheet <= len(names):
        return names[sheet - 1]
    name = next((name for name in names if fold(name) == fold(str(sheet))), str(sheet))
    check_known("sheet", [name], names)
    return name


def _inspect(data: bytes) -> bool:
    """Refuse a workbook that is too large; tell whether some cell has no value to read.

    A small file may unpack to gigabytes, and one far-off cell makes a vast grid.
    """
    has_gaps = False
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED_BYTES:
            raise InputError(f"a workbook may unpack to at most {MOST_UNPACKED_BYTES // 10**6} MB")
        if "content.xml" in archive.namelist():
            if b"encryption-data" in archive.read("META-INF/manifest.xml"):
                raise InputError(_PROTECTED)
            check_extent(archive.read("content.xml"))
        elif "encrypted-package" in archive.namelist():
            raise InputError(_PROTECTED)
        for name in archive.namelist():
            if "worksheets/" in name and name.endswith(".xml"):
                content = archive.read(name)
                cells = _FILLED_CELL.findall(content)
                last = max({column for column, _ in cells}, key=lambda c: (len(c), c), default=b"")
                width = sum((code - 64) * 26**place for place, code in enumerate(last[::-1]))
                if width * (max((int(row) for _, row in cells), default=0) - 1) > MOST_CELLS:
                    raise too_large()
                has_gaps = has_gaps or bool(_ERROR_OR_BARE_FORMULA.search(content))
            elif "worksheets/" in name and name.endswith(".bin"):
                _inspect_binary(archive.read(name))
    return has_gaps


def _inspect_binary(content: bytes) -> None:
    """Walk the records of an xlsb sheet. Each starts with its type and size, 7 bits to a byte."""
    place = row = width = 0

    def number() -> int:
        nonlocal place
        value = 0
        for shift in range(0, 28, 7):
            value, place = value | (content[place] & 0x7F) << shift, place + 1
            if content[place - 1] < 0x80:
                break
        return value

    while place < len(content):
        kind, size = number(), number()
        first = int.from_bytes(content[place : place + 4], "little")
        if kind == _ROW_RECORD:
            row = first
        elif kind in _ERROR_RECORDS:  # calamine would read it as an empty cell
            raise InputError(
                f"cell {letter(first)}{row + 1} holds an error such as #DIV/0!; "
                "correct it, or save the workbook as xlsx"
            )
        elif kind in _CELL_RECORDS and (width := max(width, first + 1)) * row > MOST_CELLS:
            raise too_large()
        place += size


def _restore_errors(data: bytes, grids: dict[str, list[list[Any]]]) -> None:
    """calamine reads `#DIV/0!`, and a formula that was never worked out, as an empty cell."""
    from openpyxl import load_workbook

    values, formulas = (
        load_workbook(io.BytesIO(data), read_only=True, data_only=only) for only in (True, False)
    )
    for name, grid in grids.items():
        for book in (values, formulas):
            book[name].reset_dimensions()
        for row, pairs in enumerate(zip(values[name].rows, formulas[name].rows, strict=True)):
            for column, (value, formula) in enumerate(zip(*pairs, strict=True)):
                bare = formula.data_type == "f" and value.data_type == "n" and value.value is None
                if bare or value.data_type == "e":
                    grid.extend([] for _ in range(row + 1 - len(grid)))
                    grid[row].extend([""] * (column + 1 - len(grid[row])))
                    grid[row][column] = str(formula.value if bare else value.value)
