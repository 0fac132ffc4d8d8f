"""Files as people save them read as the clean file does, or are refused with the place."""

import unicodedata

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import optfw as of

CLEAN = "speed,feed,tool,wear\n1200,0.125,üçgen,1250.5\n900,0.5,dış köşe,\n2400,0.25,üçgen,-0.2\n"
EXPECTED = pd.DataFrame(
    {
        "speed": [1200.0, 900.0, 2400.0],
        "feed": [0.125, 0.5, 0.25],
        "tool": ["üçgen", "dış köşe", "üçgen"],
        "wear": [1250.5, np.nan, -0.2],
    }
)
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
HEADER, BODY = CLEAN.split("\n", 1)
SAVED_AS = {
    "utf-8": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1254")},
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": EUROPEAN,
    "grouped thousands": EUROPEAN.replace("1200", "1.200").replace("1250", "1 250"),
    "quoted thousands": CLEAN.replace("1200", '"1,200"').replace("1250.5", '"1,250.5"'),
    "declared separator": "sep=;\n" + EUROPEAN,
    "title": "Turning trials, March\nOperator,2\n\n" + CLEAN,
    "title over semicolons": "Turning, rough, March\n" + EUROPEAN,
    "empty rows and columns": "".join(f",{line},,\n,,\n\n" for line in CLEAN.splitlines()),
    "padding": CLEAN.replace(",", " , ").replace("üçgen ", "üçgen\0"),
    "units in the header": "speed (rpm),feed [mm/rev],tool,wear / µm\n" + BODY,
    "row of units": HEADER + "\nrpm,mm/rev,,-\n" + BODY,
    "units in cells": HEADER + "\n1200 rpm,$0.125,üçgen,1250.5\n900rpm,$0.5,dış köşe,\n"
    "2400 rpm,$0.25,üçgen,−0.2\n",
    "full-width digits": CLEAN.replace("0.5,", "０．５,"),
    "repeated header": CLEAN.replace("\n900", f"\n{HEADER}\n900"),
    "comments": "# made by the lathe\n" + CLEAN + "# end\n",
    "summary rows": CLEAN + "Mean,0.29,,625\nMax,0.5,,1250.5\n",
}


@pytest.fixture
def read(tmp_path):
    def read(content, *columns, **options):
        path = tmp_path / "trials.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return of.read_table(path, *columns, **options)

    return read


@pytest.mark.parametrize("form", SAVED_AS)
@pytest.mark.parametrize("columns", [None, list(EXPECTED)])
def test_every_form_reads_as_the_clean_file(read, form, columns):
    pd.testing.assert_frame_equal(read(SAVED_AS[form], columns), EXPECTED)


def test_named_columns_match_loosely_and_convert(read):
    text = "Note,FEED RATE (in/min),Sıcaklık (°F),Torque (Nm)\n1,2,212,3\nx,0.5,32,4\n"
    table = read(text, {"sicaklik": "°C", "feed_rate": "mm/min", "torque": "N*mm"})
    assert table.to_dict("list") == {
        "sicaklik": [100, 0],
        "feed_rate": [50.8, 12.7],
        "torque": [3000, 4000],
    }
    assert table.attrs["units"] == {"sicaklik": "°C", "feed_rate": "mm/min", "torque": "N*mm"}


def test_an_exact_spelling_wins(read):
    assert read("T,t\n300,5\n", ["t", "T"]).iloc[0].tolist() == [5, 300]


@pytest.mark.parametrize(
    ("word", "page"),
    [
        ("Größe 20°", "cp1252"),
        ("dış café", "cp1254"),
        ("żeliwo białe", "cp1250"),
        ("сталь", "cp1251"),
    ],
)
def test_code_pages(read, word, page):
    assert read(f"name,x\n{word},1\n".encode(page))["name"][0] == word


def test_a_guessed_code_page_is_noted_and_can_be_stated(read):
    data = "name,x\nþýða,1\n".encode("cp1252")
    assert "cp1254" in read(data).attrs["notes"][0]
    stated = read(data, encoding="cp1252")
    assert (stated["name"][0], stated.attrs["notes"]) == ("þýða", [])


def test_a_summary_row_is_noted(read):
    assert "Row 5" in read(SAVED_AS["summary rows"]).attrs["notes"][0]


@pytest.mark.parametrize(
    ("content", "options", "value"),
    [
        ('x,y\n"1,250",2\n', {"decimal": ","}, 1.25),
        ('x,y\n"1,250",2\n', {"decimal": "."}, 1250),
        ("x;y\n1,250;2,5\n", {}, 1.25),
        ("x,y\n1.250,2\n", {}, 1.25),
        ('x,y\n1.250,"1,2"\n3,all\n', {"columns": ["x"]}, 1.25),
        ("x\n1,5\n2,5\n", {}, 1.5),
        ("x  y\n1.5  2\n3  4\n", {}, 1.5),
        ("x,y\n2 in,1\n10 mm,2\n", {"columns": {"x": "mm"}}, 50.8),
        ("x,y\n7,1\nN/A,2\n", {"missing": ["n/a"]}, 7),
        ("x,y\n6061,1\nsteel,2\n", {"text": ["x"]}, "6061"),
        ("x,y\n2A,1\n3A,2\n", {}, "2A"),
        ("x,y\n'=a,1\n", {}, "=a"),
    ],
)
def test_first_value(read, content, options, value):
    assert read(content, **options)["x"][0] == value


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ('x,y\n\n"1,250",2\n', {}, r"row 3, column A \(x\): '1,250' is ambiguous.*decimal"),
        ("x;y\n1.250;2\n", {}, "'1.250' is ambiguous"),
        ('x,y\n1.250,"2,5"\n', {}, "'1.250' is ambiguous"),
        ("x,y\n1,2\n3,broke\n", {}, r"row 3, column B \(y\): 'broke' is not a number"),
        ("x,y\n1,a\n2,b\n3,4\n", {"columns": ["y"]}, "row 2, column B.*'a' is not a number"),
        ("x,y\n1,N/A\n2,3\n", {"columns": ["x", "y"], "numbers": True}, "'N/A' is not"),
        ("x,y\nN/A,N/A\n2,3\n", {}, "'N/A' is not a number"),
        ("x,y\n1 mm,1\nabout 2 mm,1\n", {}, "'about 2 mm' is not a number"),
        ("x,y\n1,inf\n", {"numbers": True}, "not a finite number"),
        ("x,y\n1,5,2\n", {}, "row 2, column C: '2' has no header"),
        ('x,y\n"1,2\n3,4\n', {}, "row 2: a quote is opened"),
        ("1,2\n3,4\n", {}, "needs a header"),
        ("x,x\n1,2\n", {}, "both name 'x'"),
        ("speed,y\n1,2\n", {"columns": ["sped"]}, "did you mean 'speed'"),
        ("x (kg),y\n1,2\n", {"columns": {"x": "mm"}}, "column A.*cannot convert kg to mm"),
        ("x (in),y\nmm,s\n1,2\n", {}, "contradicts"),
        ("x,y\nü,1\nç,2\n".encode() + b"\xe9,3\n", {}, "line 4 .* not UTF-8"),
        (bytes(range(256)) * 4, {}, "neither text nor a workbook"),
        (b"PK\x03\x04 and no more", {}, "cannot open the workbook"),
        ("\n \n", {}, "is empty"),
        ("x\n1\n", {"encoding": "klingon"}, "unknown encoding"),
        ("x\n1\n", {"sheet": "data"}, "not a workbook"),
    ],
)
def test_refusals_name_file_and_cause(read, content, options, message):
    with pytest.raises(of.InputError, match=f"trials.csv.*{message}"):
        read(content, **options)


@pytest.mark.parametrize(
    ("piece", "count", "message"),
    [
        (b"1234567,2\n", 2_000_001, "20 MB"),
        (b"1,2\n", 1_100_000, "cells"),
        (b"a,", 1001, "columns"),
    ],
)
def test_limits(read, piece, count, message):
    with pytest.raises(of.InputError, match=f"at most.*{message}"):
        read(piece * count)


def test_rows_are_numbered_as_in_the_file(read):
    assert read("Title\n\nx,y\n1,2\n\n3,4\n", optional=["z"]).attrs["rows"] == (4, 6)


@settings(max_examples=40, deadline=None)
@given(
    st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=5),
    st.booleans(),
)
def test_numbers_come_back_exactly(tmp_path_factory, values, european):
    path = tmp_path_factory.getbasetemp() / "exact.csv"
    marks = {"sep": ";", "decimal": ","} if european else {}
    pd.DataFrame({"x": values, "y": 0.5}).to_csv(path, index=False, **marks)
    assert of.read_table(path)["x"].tolist() == values


@pytest.mark.parametrize(
    ("rows", "noted"), [("100,2,\n120,0,5,\n", True), ("100,2,,\n120,0.5,,\n", False)]
)
def test_a_decimal_comma_that_spills_into_an_empty_column_is_noted(tmp_path, rows, noted):
    (tmp_path / "t.csv").write_text("speed,feed,remark\n" + rows)
    notes = of.read_table(tmp_path / "t.csv").attrs["notes"]
    assert ["Row 3 of the table has more commas" in note for note in notes] == [True] * noted


def test_a_unit_in_capitals_is_the_wanted_one_unless_it_converts():
    table = pd.DataFrame({"DEPTH (MM)": [2.0], "FORCE (MN)": [2.0]})
    read = of.read_table(table, {"depth": "mm", "force": "mN"})
    assert read.iloc[0].tolist() == [2, 2e9]
