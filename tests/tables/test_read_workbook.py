import zipfile

import pytest
from openpyxl import Workbook

import optfw as of

ROWS = [["Speed (rpm)", "Alloy"], [900, 6061], [1200.5, 7075]]


@pytest.fixture
def save(tmp_path):
    def save(change=lambda book: None, **sheets):
        book = Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        change(book)
        book.save(tmp_path / "trials.xlsx")
        return tmp_path / "trials.xlsx"

    return save


def test_the_sheet_with_the_columns_is_found_below_its_title(save):
    path = save(cover=[["Report", 3]], data=[[], ["Title"], *([None, *row] for row in ROWS)])
    table = of.read_table(path, ["speed", "alloy"], text=["alloy"])
    assert table.to_dict("list") == {"speed": [900, 1200.5], "alloy": ["6061", "7075"]}
    assert table.attrs["rows"] == (4, 5)


def test_two_likely_sheets_need_a_choice(save):
    path = save(March=ROWS, April=ROWS[:2])
    with pytest.raises(of.InputError, match="'March', 'April' could each be the table"):
        of.read_table(path, ["speed"])
    assert [len(of.read_table(path, sheet=sheet)) for sheet in ("april", 1)] == [1, 2]
    with pytest.raises(of.InputError, match="did you mean 'April'"):
        of.read_table(path, sheet="Aprl")


@pytest.mark.parametrize("cell", ["#DIV/0!", "=A2*2"])
def test_an_error_or_a_formula_without_a_value_is_not_taken_as_empty(save, cell):
    with pytest.raises(of.InputError, match="sheet 'data': row 4, column B") as refusal:
        of.read_table(save(data=[*ROWS, [1500, cell]]))
    assert cell in str(refusal.value)


def test_a_merged_cell_holds_for_each_of_its_rows(save):
    path = save(lambda book: book["data"].merge_cells("B3:B4"), data=[*ROWS, [1500]])
    assert of.read_table(path)["Alloy"].tolist() == [6061, 7075, 7075]


def test_a_far_off_cell_is_refused_before_the_grid_is_built(save):
    path = save(lambda book: book["data"].cell(1_000_000, 16_000, 1), data=ROWS)
    with pytest.raises(of.InputError, match="at most 2,000,000 cells"):
        of.read_table(path)


def test_a_workbook_that_unpacks_too_far_is_refused(save):
    path = save(data=ROWS)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("padding", bytes(100_000_001))
    with pytest.raises(of.InputError, match="unpack to at most 100 MB"):
        of.read_table(path)
