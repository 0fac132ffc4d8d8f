"""The sheets of an Excel workbook."""

import io
import re
import zipfile
import zlib
from typing import Any

from optfw.errors import InputError, check_known
from optfw.tables.cells import MOST_CELLS, MOST_UNPACKED_BYTES, Sheet, filled_rows, too_large
from optfw.tables.headers import fold

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FILLED_CELL = re.compile(rb'c r="([A-Z]{1,9})(\d{1,9})"[^<>]*(?<!/)>')
_ERROR_OR_BARE_FORMULA = re.compile(rb' t="e"|</f>(?:<v ?/>|<v></v>)?</c>')


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_EXCEL))


def workbook_sheets(data: bytes, sheet: str | int | None) -> list[Sheet]:
    """The chosen sheet, or all visible ones."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        has_gaps = data.startswith(_ZIP) and _inspect(data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        if sheet is not None:
            names = [_sheet_name(sheet, book.sheet_names)]
        opened = {name: book.get_sheet_by_name(name) for name in names}
    except (CalamineError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"cannot open the workbook ({error}); save it again as xlsx") from None
    grids = {name: one.to_python(skip_empty_area=False) for name, one in opened.items()}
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
            raise InputError("an OpenDocument file is not read; save it as xlsx or CSV")
        for name in archive.namelist():
            if "worksheets/" in name and name.endswith(".xml"):
                content = archive.read(name)
                cells = _FILLED_CELL.findall(content)
                last = max({column for column, _ in cells}, key=lambda c: (len(c), c), default=b"")
                width = sum((code - 64) * 26**place for place, code in enumerate(last[::-1]))
                if width * (max((int(row) for _, row in cells), default=0) - 1) > MOST_CELLS:
                    raise too_large()
                has_gaps = has_gaps or bool(_ERROR_OR_BARE_FORMULA.search(content))
    return has_gaps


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
