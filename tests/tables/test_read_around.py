"""What stands around a table, and workbooks other than a plain xlsx."""

import zipfile

import pytest
from openpyxl import Workbook
from openpyxl.chart import BarChart

import optfw as of

TRIALS = "speed,feed,finish\n1,2,3\n4,5,6\n\n7,8,9\n\n"
SPACES = " ".join(
    f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"'
    for n in ("office", "table", "text")
)
NUMBER = '<table:table-cell office:value-type="float" office:value="2.5"{}/>'
ERROR = (
    '<table:table-cell table:formula="of:=1/0" office:value-type="string" office:string-value="" '
    'calcext:value-type="error"><text:p>#DIV/0!</text:p></table:table-cell>'
)


def read(tmp_path, text, *columns):
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    return of.read_table(tmp_path / "t.csv", *columns)


def zipped(path, members):
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def ods(path, cell, repeats=1, manifest=""):
    header = '<table:table-cell office:value-type="string"><text:p>y</text:p></table:table-cell>'
    content = (
        f"<office:document-content {SPACES}><office:body><office:spreadsheet>"
        f'<table:table table:name="S"><table:table-row>{header}</table:table-row>'
        f'<table:table-row table:number-rows-repeated="{repeats}">{cell}</table:table-row>'
        "</table:table></office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped(
        path,
        {"mimetype": kind, "content.xml": content, "META-INF/manifest.xml": f"<m>{manifest}</m>"},
    )


@pytest.mark.parametrize(
    "legend",
    [
        "Factor,Low,High\nspeed,1,7\n",
        "Legend\nLevel,speed,feed\n1,1,2\n",
        "speed: in rpm, as set, not as measured, or so\n",
    ],
)
def test_a_legend_is_left_out_with_a_note(tmp_path, legend):
    table = read(tmp_path, TRIALS + legend)
    assert table["finish"].tolist() == [3, 6, 9] and "row 7" in table.attrs["notes"][0]


@pytest.mark.parametrize(
    "more",
    ["second day\n1,2,4\n", "n/a,n/a,n/a\n1,2,4\n", "Speed,Feed,Finish\n1,2,4\n", "1,2,n/a\n"],
)
def test_results_are_never_taken_for_a_legend(tmp_path, more):
    with pytest.raises(of.InputError, match="not a number"):
        read(tmp_path, TRIALS + more)


def test_two_brackets_and_part_numbers(tmp_path):
    text = "part,load (28-day)(MPa),k (W/(m K))\n101,3,1\n102,4,1\n103-B,5,1\n"
    table = read(tmp_path, text)
    assert table["part"].tolist() == ["101", "102", "103-B"]
    assert table.attrs["units"] == {"part": "", "load (28-day)": "MPa", "k": "W/(m K)"}
    assert read(tmp_path, text, {"load": "kPa"})["load"][0] == 3000


def test_a_chart_sheet_is_passed_over(tmp_path):
    book = Workbook()
    for row in (["x", "y"], [1, 2], [3, "=1/0"]):
        book.active.append(row)
    book.create_chartsheet("Chart", 0).add_chart(BarChart())
    book.save(tmp_path / "t.xlsx")
    assert of.read_table(tmp_path / "t.xlsx", ["x"])["x"].tolist() == [1, 3]
    with pytest.raises(of.InputError, match="is a chart"):
        of.read_table(tmp_path / "t.xlsx", sheet="Chart")


def test_an_opendocument_sheet_is_read_with_its_errors_and_within_limits(tmp_path):
    path, wide = tmp_path / "t.ods", NUMBER.format(' table:number-columns-repeated="900"')
    assert of.read_table(ods(path, NUMBER.format(""), 2))["y"].tolist() == [2.5, 2.5]
    for arguments, message in (
        ((ERROR,), "DIV/0"),
        ((wide, 10**6), "at most"),
        ((wide, 1, "<encryption-data/>"), "password"),
    ):
        with pytest.raises(of.InputError, match=message):
            of.read_table(ods(path, *arguments), numbers=True)


def test_a_protected_or_damaged_workbook_is_refused(tmp_path):
    (tmp_path / "t.xlsx").write_bytes(b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"))
    with pytest.raises(of.InputError, match="password"):
        of.read_table(tmp_path / "t.xlsx")
    for sheet, message in (
        (b"\x91", "cannot open"),
        (b"\x03\x04\x01\x00\x00\x00", "B1 holds an error"),
    ):
        with pytest.raises(of.InputError, match=message):
            of.read_table(zipped(tmp_path / "t.xlsb", {"xl/worksheets/sheet1.bin": sheet}))


def test_an_en_dash_in_a_formula_is_a_minus_but_no_range():
    arguments = {"variables": [of.Real("x", 0, 9)], "outputs": {"y": "x²–1"}, "minimize": "y"}
    assert of.Problem("p", **arguments).evaluate({"x": 3})["y"] == 8
    with pytest.raises(of.InputError, match="range"):
        of.Problem("p", **arguments, constraints={"c": "y == 10–20"})
