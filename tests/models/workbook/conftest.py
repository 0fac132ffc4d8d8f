"""Workbooks are written by openpyxl, which computes nothing, and computed by LibreOffice."""

import shutil
import subprocess

import openpyxl
import pytest
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.formula import ArrayFormula
from openpyxl.worksheet.table import Table

pytest.importorskip("formualizer", reason="the extra excel is not installed")


@pytest.fixture(scope="session")
def write_workbook():
    def write(path, sheets, names=None, tables=None, hidden=()):
        """`sheets` is {sheet: {address: content}}. A content in braces is an array formula."""
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, cells in sheets.items():
            sheet = book.create_sheet(title)
            sheet.sheet_state = "hidden" if title in hidden else "visible"
            for address, content in cells.items():
                if isinstance(content, str) and content.startswith("{"):
                    content = ArrayFormula(address, f"={content[1:-1]}")
                sheet[address.partition(":")[0]] = content
        for name, meaning in (names or {}).items():
            owner, _, name = name.rpartition("!")
            scope = book[owner] if owner else book
            scope.defined_names[name] = DefinedName(name, attr_text=meaning)
        for name, (sheet, cells) in (tables or {}).items():
            book[sheet].add_table(Table(displayName=name, ref=cells))
        book.save(path)
        return path

    return write


@pytest.fixture(scope="session")
def recalculate(tmp_path_factory):
    if shutil.which("soffice") is None:
        pytest.skip("LibreOffice is not installed")
    home = tmp_path_factory.mktemp("libreoffice")

    def run(*paths):
        """The files as LibreOffice saves them. It computes the formulas without a saved result."""
        command = ["soffice", f"-env:UserInstallation={(home / 'profile').as_uri()}", "--headless"]
        command += ["--convert-to", "xlsx", "--outdir", home, *paths]
        subprocess.run(command, check=True, capture_output=True, timeout=300)
        return [home / path.name for path in paths]

    return run
