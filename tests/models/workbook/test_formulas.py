"""Every supported function and operator gives what LibreOffice gives, or is refused."""

import itertools
import math
import random
import re
from pathlib import Path

import openpyxl
import pytest

import optfw as of
from optfw.models.workbook.cells import Area, Cell, CellError
from optfw.models.workbook.engine import Engine
from optfw.models.workbook.functions import SIGNATURES
from optfw.models.workbook.program import compile_cells
from optfw.models.workbook.xlsx import read_contents

COLUMNS = {
    "A": [10, 20, 30, 40, 50],
    "B": [1.5, 2.25, 4, 7.5, 11],
    "C": ["aluminium", "brass", "copper", "steel", "titanium"],
    "D": [70, None, 117, 210, 114],
    "E": [3, None, "text", 8, 0.5],
    "F": [1, 4, 2],
    "G": [2, 9, 7],
    "H": [3, 5, 11],
    "I": [1, "=1/0", 3],
    "K": [2, "Steel", "12", None, True, '=""', "=1/0"],
    "L": ["ratio", 0.25, 0.5, 1],
    "M": ["factor", 3, 2, 1],
    "N": [1e-14, 2e-14, 3e-14],
    "O": [0.1, "=O1+0.1", "=O2+0.1"],
}
DATA = {f"{c}{row}": v for c, values in COLUMNS.items() for row, v in enumerate(values, 1)}
PLACES = (
    "sizes A1:A5, loads B1:B5, metals C1:C5, mixed E1:E5, stock A1:C5, grid F1:H3, faulty I1:I3, "
    "tiny N1:N3, tenths O1:O3, two K1, word K2, digits K3, blank K4, yes K5, none K6, fault K7, "
    "local A1, σ_y A2, f.c A3"
)
NAMES = {
    name: "Data!" + re.sub(r"([A-Z])(\d)", r"$\1$\2", cells)
    for name, cells in map(str.split, PLACES.split(", "))
} | {"gravity": "9.81", "doubled": "Data!$K$1+Data!$K$1", "Load case's!local": "Data!$A$2"}
PARTS = [["part", "mass", "unit cost"], ["bolt", 2, 3], ["nut", 0.5, 7], ["washer", 0.25, 9]]
LIST = {
    f"{c}{row}": v for row, line in enumerate(PARTS, 1) for c, v in zip("ABC", line, strict=True)
}
LIST |= {
    f"D{row}": "=Parts[[#This Row],[mass]]*Parts[[#This Row],[unit cost]]" for row in (2, 3, 4)
}

NA, NUM = CellError("#N/A"), CellError("#NUM!")
# What Microsoft's descriptions of these functions say. LibreOffice 7.4 lacks them, or departs.
AS_IN_EXCEL = {
    "MROUND(-2.5,2)": NUM,
    'COUNTIF(sizes,"*")': 0,
    'COUNTIF(mixed,"*")': 1,
    'MATCH("20",sizes,0)': NA,
    **{f'VLOOKUP("20",stock,2,{exact})': NA for exact in ("FALSE", "0", "")},
    **{f"{f}(21,sizes{up})": NA for f in ("RANK", "_xlfn.RANK.EQ") for up in ("", ",1")},
    "SUM(Data!K1:K5)": 2,
    "ROWS(Parts[#All])": 4,
    "COUNTA(Parts[#Headers])": 4,
    "_xlfn.LET(_xlpm.a,two*3,_xlpm.b,_xlpm.a+1,_xlpm.a*_xlpm.b)": 42,
    '_xlfn.XLOOKUP("STEEL",metals,loads)': 7.5,
    **{
        f"_xlfn.XLOOKUP({sought},sizes,loads{more})": value
        for sought, values in {
            20: [2.25] * 5,
            25: [NA, -1, 4, 2.25, NA],
            5: [NA, -1, 1.5, -1, NA],
            99: [NA, -1, -1, 11, NA],
        }.items()
        for more, value in zip(("", ",-1", ",-1,1", ",-1,-1", ",,0,-1"), values, strict=True)
    },
    **{f"_xlfn.XMATCH(20,sizes{mode})": 2 for mode in ("", ",1", ",-1")},
    **{f"_xlfn.XMATCH(25,sizes{mode})": v for mode, v in (("", NA), (",1", 3), (",-1", 2))},
}
REFUSED = re.compile(
    r"(SUMX.*\(mixed|.*AGGREGATE|.*XLOOKUP.*,1,2\)|INDIRECT|PROPER|.*TEXTJOIN|FIXED|.*NUMBERVALUE"
    r'|(FIND|SEARCH)\(""|TEXT.*E\+00|(VALUE\()?"(1,000|1 000|\$5|12:30)")'
)
ALSO_REFUSED = {
    *('SUMIF(sizes,">20",Data!B1)', "VLOOKUP(20,stock,0,FALSE)", "MATCH(9E99,mixed)", "nowhere+1"),
    *("SUM(sizes Data!A2:B3)", "SUM((Data!A1:A2,Data!B4:B5))", "{SUM(sizes*Data!B1:B3)}"),
    *("MDETERM(sizes)", "SUM(MMULT(grid,sizes))", "SUM(OFFSET(sizes,-1+0,0,2))"),
    *("SUM(sizes*loads)", "MAX(ABS(sizes-33))", "sizes*2", "sizes", "SQRT(sizes)"),
    *("SUM(IF(sizes>20,loads,0))", "SUMPRODUCT(IF(sizes>20,loads,0))"),
}


def corpus():
    lines = Path(__file__).with_name("formulas.txt").read_text(encoding="utf-8").splitlines()
    for pattern in (p for line in lines if line[:1] not in "#" for p in line.split(" ;; ")):
        parts = re.split("«(.*?)»", pattern)
        choices = [part.split("|") if k % 2 else [part] for k, part in enumerate(parts)]
        yield from map("".join, itertools.product(*choices))


FORMS = """
@+@ @-@ @*@ @/@ -@ (@) (@)% (@)^2 -(@)^2 IF(@<@,@,@) IF(AND(@>0,@<=@),@,@) MIN(@,@) MAX(@,@,loads)
SQRT(ABS(@)) ATAN(@) IFERROR(LN(@),@) ROUND(@,2) IFERROR(VLOOKUP(@,stock,2),@) AVERAGE($B$1:$B$3,@)
IFERROR(INDEX(loads,MATCH(@,sizes)),1) SUMIF(sizes,"<"&ROUND(@,1),loads) SUMPRODUCT((sizes>@)*loads)
CEILING(ABS(@)+0.013,0.5)
"""


def random_formulas(count):
    """Formulas of the inputs in B1:B3 and of earlier formulas, with no needless brackets."""
    choose = random.Random(1).choice
    forms = FORMS.split()

    def formula(row, depth):
        if depth == 0:
            return choose(["B1", "B2", "B3", "B1", "2.7", "two", f"A{choose(range(1, row))}"])
        return re.sub("@", lambda _: formula(row, choose(range(depth))), choose(forms))

    # ATAN keeps the numbers small, so that rounding errors do not grow from row to row.
    return {"A1": 1.3} | {f"A{r}": f"=9*ATAN(({formula(r, 3)})/7)" for r in range(2, count + 2)}


DESIGNS = [(12.5, -3.25, 41.0), (33.1, 0.7, 8.0), (12.5, 0.7, 8.0), (-4.4, 27.3, 55.5)]
# Whole arrays, and ranges of which a formula takes the cell in its own row.
SHAPES = {
    "D1:D3": "{MMULT(MINVERSE(grid),B1:B3)}",
    "E1:G2": "{TRANSPOSE(B1:B3)*Data!B1:B2}",
    "E4:F4": "{LINEST(B1:B3,Data!A1:A3)}",
    "H1": "=SUM(D1:D3)+G2+F4",
    "H2": "=$B$1:$B$3*loads",
    "H3": "=SQRT(sizes)+B:B",
    "H4": "=FORECAST(B3,OFFSET(loads,IF(B3>20,2,0),0,2),OFFSET(sizes,IF(B3>20,2,0),0,2))",
}


@pytest.fixture(scope="module")
def books(write_workbook, recalculate, tmp_path_factory):
    """Each file as it was written, and as LibreOffice saved it."""
    folder = tmp_path_factory.mktemp("formulas")
    data = {"Data": DATA | {"C20": 6, "D20": 7}}
    others = {"Load case's": {"A1": 7, "A2": 8, "A3": "=local*2"}, "Secret": {"A1": 42}}
    others |= {"List": LIST | {"D1": "total"}}
    options = {"names": NAMES, "tables": {"Parts": ("List", "A1:D4")}, "hidden": ["Secret"]}
    formulas = {f"A{row}": f if f[0] == "{" else f"={f}" for row, f in enumerate(corpus(), 1)}
    sheets = [formulas]
    for design in DESIGNS:
        inputs = dict(zip(("B1", "B2", "B3"), design, strict=True))
        sheets.append(random_formulas(200) | SHAPES | inputs)
    paths = [
        write_workbook(folder / f"{k}.xlsx", {"Calc": cells, **data, **others}, **options)
        for k, cells in enumerate(sheets)
    ]
    return list(zip(paths, recalculate(*paths), strict=True))


def agree(ours, theirs, formula):
    if isinstance(ours, CellError) or isinstance(theirs, CellError):
        # LibreOffice has errors of its own, which it saves as #VALUE!.
        return type(ours) is type(theirs) and (ours == NA or theirs != NA)
    if isinstance(ours, str) or isinstance(theirs, str):
        return ours == theirs
    # Its Bessel function K and its units are good to seven digits only.
    loose = formula.startswith(("BESSELK", "CONVERT"))
    return math.isclose(ours, theirs, rel_tol=5e-7 if loose else 1e-9)


def test_each_formula_gives_what_libreoffice_gives(books):
    contents, theirs = read_contents(books[0][0]), read_contents(books[0][1]).values
    accepted, wrong = {}, []
    for row, formula in enumerate(corpus(), 1):
        cell = Cell("Calc", row, 1)
        if REFUSED.match(formula) or formula in ALSO_REFUSED:
            with pytest.raises(of.OptfwError, match=rf"Calc!A{row}\b"):
                Engine(compile_cells(contents, [Area.of(cell)])[0]).calculate({})
        else:
            accepted[cell] = formula
    engine = Engine(compile_cells(contents, map(Area.of, accepted))[0])
    engine.calculate({})
    for cell, formula in accepted.items():
        expected = AS_IN_EXCEL.get(formula, theirs.get(cell))
        if not agree(engine.value(cell), expected, formula):
            wrong.append((formula, engine.value(cell), expected))
    assert wrong == [] and len(accepted) > 2500
    assert SIGNATURES.keys() <= set(re.findall(r"([A-Z][A-Z\d.]*)\(", " ".join(accepted.values())))


def test_the_manual_lists_the_functions(repository):
    page = (repository / "docs/workbooks.md").read_text(encoding="utf-8")
    table = "\n".join(re.findall(r"^\|.*", page.partition("## Functions")[2].split("##")[0], re.M))
    assert set(re.findall(r"\b[A-Z][A-Z\d.]*\b", table)) == {*SIGNATURES, "LET"}


def test_one_design_after_another_gives_what_libreoffice_gives(books):
    """The model opens LibreOffice's own file, with its saved results, and then changes inputs."""
    read = {"many": "Calc!A1:A201", "solved": "Calc!D1:D3", "grid": "Calc!E1:G2", "h": "Calc!H1:H4"}
    model = of.Workbook(books[1][1], inputs={"x": "Calc!B1:B3"}, read=read)
    assert model.notes == []
    for k in (1, 2, 3, 0, 2):
        sheet = openpyxl.load_workbook(books[1 + k][1], data_only=True)["Calc"]
        ours = model(x=DESIGNS[k])
        assert ours["grid"].shape == (2, 3)
        for name, cells in read.items():
            theirs = [cell.value for row in sheet[cells[5:]] for cell in row]
            assert ours[name].ravel().tolist() == pytest.approx(theirs, rel=1e-8, abs=1e-10)
