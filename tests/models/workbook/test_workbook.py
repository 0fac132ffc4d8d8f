import pickle
import shutil
import zipfile
from concurrent.futures import ThreadPoolExecutor

import openpyxl
import pytest
from openpyxl.chart import BarChart, Reference

import optfw as of

CELLS = {"inputs": {"t": "Calc!B3"}, "read": {"hoop": "hoop"}}
SHEET = "xl/worksheets/sheet1.xml"


@pytest.fixture
def vessel(repository, tmp_path):
    shutil.copy(repository / "studies/vessel.toml", tmp_path)
    return shutil.copy(repository / "studies/vessel.xlsx", tmp_path / "vessel.xlsx")


@pytest.fixture
def model_of(write_workbook, tmp_path):
    def make(cells, names=None, inputs=None, read=None):
        path = write_workbook(tmp_path / "book.xlsx", {"S": {"A1": 2, **cells}}, names)
        return of.Workbook(path, inputs=inputs or {"x": "A1"}, read=read or {"y": "B1"})

    return make


def edit(path, old, new, part=SHEET):
    """Change a file's XML, and leave its saved results as they are."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    assert old in parts[part]
    parts[part] = parts[part].replace(old, new)
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, text)


def test_a_design_gives_the_exact_value_and_leaves_the_file_alone(vessel):
    before = vessel.read_bytes()
    model = of.Workbook(vessel, **CELLS)
    assert model.notes == [] and vessel.read_bytes() == before
    vessel.unlink()
    model(t=3)
    assert pickle.loads(pickle.dumps(model))(t=10) == {"hoop": pytest.approx(1.6 * 605 / 10)}
    with ThreadPoolExecutor(4) as threads:
        stresses = list(threads.map(lambda t: model(t=t)["hoop"], range(1, 200)))
    assert stresses == pytest.approx([1.6 * (600 + t / 2) / t for t in range(1, 200)])


def test_a_saved_result_that_differs_is_refused_by_its_cell(vessel):
    edit(vessel, "<v>80.8</v>", "<v>80.801</v>")
    with pytest.raises(of.InputError, match=r"Calc!B11 was saved as 80\.801"):
        of.Workbook(vessel, **CELLS)
    assert of.Workbook(vessel, inputs=CELLS["inputs"], read=["mass"]).notes == []


@pytest.mark.parametrize(
    ("cells", "word"),
    [
        ({"C1": "=MYMACRO(A1)"}, "MYMACRO"),
        ({"C1": "=A1*RAND()"}, "RAND"),
        ({"C1": '=INDIRECT("A1")'}, "INDIRECT"),
        ({"C1": "=A1+B1"}, "circular"),
        ({"C1": "=IF(A1>0,1,SUM(C1:C3))"}, "circular"),
        ({"C1": "=[1]Loads!A1*A1"}, "external link"),
        ({"C1": "='C:\\data\\[loads.xlsx]Loads'!A1"}, "external link"),
        ({"C1": "=far"}, "external link"),
        ({"C1": "=loop"}, "circular"),
        ({"C1": "=A1+#REF!"}, "deleted"),
        ({"C1": "=A1+*2"}, "cannot be read"),
        ({"C1": "=" + "ABS(" * 3000 + "1" + ")" * 3000}, "nest|cannot be read"),
        ({"C1": "=" + "XLOOKUP(" * 30 + "1" + ",A1:A2,A1:A2,0)" * 30}, "long"),
        ({"C1": "=SUMPRODUCT(D1:D300*E1:ZZ1)"}, "limit"),
        ({"C1": "=IFERROR(MATCH(A1,{3,1,2}),0)"}, "sorted"),
        ({"C1": '=COUNTIF(D:D,"<>1")'}, "blank"),
    ],
)
def test_a_fault_is_refused_by_its_cell_only_where_it_matters(model_of, cells, word):
    names = {"far": "[1]Loads!$A$1", "loop": "loop+1"}
    with pytest.raises(of.InputError, match=word) as refusal:
        model_of({"B1": "=C1*2", **cells}, names)
    assert "S!C1" in str(refusal.value)
    assert model_of({"B1": "=A1*2", **cells}, names)(x=4) == {"y": 8}


@pytest.mark.parametrize(
    ("places", "word"),
    [
        ({"inputs": {"t": "Calc!B11"}}, "formula"),
        ({"inputs": {"t": "B3"}}, "several sheets"),
        ({"inputs": {"t": "Cal!B3"}}, "did you mean 'Calc'"),
        ({"inputs": {"t": "Calc!B3", "u": "Calc!B3:B4"}}, "both"),
        ({"inputs": {"t": "Calc!B:B"}}, "limit"),
        ({"inputs": {"t": 3}}, "cell"),
        ({"read": ["hop"]}, "did you mean 'hoop'"),
        ({"read": {"hoop": "Calc!D11"}}, "empty"),
        ({"read": "hoop"}, "read"),
    ],
)
def test_a_wrong_place_is_refused(vessel, places, word):
    with pytest.raises(of.InputError, match=word):
        of.Workbook(vessel, **{**CELLS, **places})


def test_files_that_cannot_be_computed_are_refused(vessel, monkeypatch):
    whole = vessel.read_bytes()
    edit(vessel, "<calcPr ", '<calcPr fullPrecision="0" ', "xl/workbook.xml")
    with pytest.raises(of.InputError, match="precision"):
        of.Workbook(vessel, **CELLS)
    for data in (b"", b"\xd0\xcf\x11\xe0", whole[:2000], whole[:1500] + bytes(500) + whole[2000:]):
        vessel.write_bytes(data)
        with pytest.raises(of.InputError, match="damaged"):
            of.Workbook(vessel, **CELLS)
    vessel.write_bytes(whole)
    monkeypatch.setattr("optfw.models.workbook.xlsx.MOST_CELLS", 10)
    with pytest.raises(of.InputError, match="limit"):
        of.Workbook(vessel, **CELLS)


def test_an_error_or_a_doubt_fails_its_design_alone(model_of):
    lookup = "=IFERROR(MATCH(3,A1:A2),0)"  # not sorted if x is over 5
    model = model_of({"A2": 5, "C1": "=6/A1", "C2": lookup, "B1": "=SUM(C1:C2)"})
    problem = of.Problem("p", model, variables=[of.Integer("x", 0, 9)], minimize="y")
    table = problem.evaluate([{"x": x} for x in (0, 2, 6, 6, 3)])
    assert table["status"].tolist() == ["failed", "ok", "failed", "failed", "ok"]
    assert table["y"].dropna().tolist() == [4, 3]
    assert "#DIV/0!" in table["error"][0] and "S!C1" in table["error"][0]
    assert "S!C2" in table["error"][3]


def test_copied_formulas_and_relative_names_follow_their_cell(model_of, tmp_path):
    cells = {"A2": 3, "A3": 4, "B1": "=A1*$A$1+left", "B2": "=7", "B3": "=7"}
    model_of(cells, {"left": "S!XFD1"})
    edit(path := tmp_path / "book.xlsx", "<f>A1*", '<f t="shared" si="0" ref="B1:B3">A1*')
    edit(path, "<f>7</f>", '<f t="shared" si="0"/>')
    model = of.Workbook(path, inputs={"x": "A1"}, read={"y": "B1:B3"})
    assert model(x=10)["y"].tolist() == [110, 33, 44]


def test_a_branch_that_is_not_taken_raises_no_doubt(model_of):
    parts = "+".join(["INDEX(C1:C2,A1)"] * 12)
    assert model_of({"C1": 1, "C2": 2, "B1": f"=IF(A1=0,7,{parts})"})(x=0) == {"y": 7}


def test_conditions_nest_as_deep_as_in_excel(model_of):
    nested = "".join(f"IF(A1<{k},{k}*2," for k in range(63)) + "0" + ")" * 63
    assert model_of({"B1": f"={nested}"})(x=61.5) == {"y": 124}
    cases = ",".join(f"{k},{k}*2" for k in range(120))
    assert model_of({"B1": f"=SWITCH(A1,{cases})"})(x=119) == {"y": 238}


def test_too_large_a_range_is_refused(model_of):
    with pytest.raises(of.InputError, match=r"XFD100000.*limit"):
        model_of({"B1": "=SUM(D1:XFD100000)"})


def test_a_long_chain_and_a_long_sum_are_computed(model_of):
    chain = {f"C{row}": f"=C{row - 1}+1" for row in range(2, 1201)}
    model = model_of({"C1": "=A1", **chain, "B1": "=C1200" + "+A1" * 150})
    assert model(x=1) == {"y": 1350}


def test_notes_say_what_was_not_checked_and_what_changes_nothing(model_of):
    model = model_of({"B1": "=A1*2"}, inputs={"x": "A1", "z": "A7"})
    variables = [of.Real("x", 0, 1), of.Real("z", 0, 1)]
    unused, unchecked = of.Problem("p", model, variables=variables, minimize="y").notes
    assert "S!A7" in unused and "saved result" in unchecked
    with pytest.raises(of.InputError, match="'z'"):
        of.Problem("p", model, variables=variables[:1], minimize="y")


def test_ranges_are_arrays(model_of):
    cells = {"B1": "=SUMPRODUCT(A1:A3,{1;2;3})", "C1:C3": "{10/A1:A3}"}
    model = model_of(cells, inputs={"area": "A1:A3"}, read={"mass": "B1", "stress": "C1:C3"})
    problem = of.Problem(
        "bars",
        model,
        variables=[of.Integer("area", 1, 3, size=3)],
        minimize="mass",
        constraints={"strength": "stress <= 5"},
    )
    result = of.optimize(problem, "grid")
    assert result.front["mass"].tolist() == [12]
    assert result.array("stress", result.front.index[0]).tolist() == [5, 5, 5]
    with pytest.raises(of.InputError, match="fit"):
        model(area=[1, 2])


def test_pick_fills_in_arrays_orders_and_inactive_variables(optfw, write_workbook, tmp_path):
    total = '=SUM(A1:A2)+MATCH("b",B1:B2,0)+IF(C1="tube",D1,0)'
    write_workbook(tmp_path / "a.xlsx", {"S": {"E1": total}})
    (tmp_path / "a.toml").write_text(
        'minimize = "f"\nsearch.driver = "grid"\n[model]\nworkbook = "a.xlsx"\nread.f = "E1"\n'
        'inputs = { x = "A1:A2", order = "B1:B2", kind = "C1", wall = "D1" }\n[variables]\n'
        'x = { values = [3, 4], size = 2 }\norder = { type = "permutation", values = ["a", "b"] }\n'
        """kind = ["bar", "tube"]\nwall = { values = [5, 6], when = "kind == 'tube'" }"""
    )
    assert optfw("run", "a.toml").code == 0
    assert optfw("pick", "results/a", "--study", "a.toml", "--workbook", "b.xlsx").code == 0
    rows = list(openpyxl.load_workbook("b.xlsx", data_only=True).active.values)
    assert rows == [(3, "b", "bar", 5, 7), (3, "a", None, None, None)]


def test_a_changed_constant_is_another_model_but_a_filled_copy_is_not(optfw, vessel):
    command = ("run", "vessel.toml", "--driver", "sobol", "--budget")
    assert optfw(*command, 20).code == 0
    before = vessel.read_bytes()
    pick = ("pick", "results/vessel", "--study", "vessel.toml")
    assert optfw(*pick, "--workbook", "chosen.xlsx").code == 0
    design = of.load("results/vessel").pick()["design"]
    sheet = openpyxl.load_workbook("chosen.xlsx", data_only=True)["Calc"]
    assert [sheet[cell].value for cell in ("B4", "B7", "B13")] == [
        design[name] for name in ("radius", "material", "mass")
    ]
    assert "own workbook" in optfw(*pick, "--workbook", "vessel.xlsx").err
    assert "--workbook" in optfw(*pick[:2], "--out", "vessel.xlsx").err
    assert "--study" in optfw(*pick[:2], "--workbook", "other.xlsx").err
    assert vessel.read_bytes() == before

    shutil.copy("chosen.xlsx", vessel)
    assert optfw(*command, 21).code == 0
    vessel.write_bytes(before)
    edit(vessel, "<v>4.5</v>", "<v>4.6</v>", "xl/worksheets/sheet2.xml")
    refused = optfw(*command, 22)
    assert refused.code != 0 and "Materials" in refused.err


def test_a_copy_keeps_charts_and_macros_and_holds_no_stale_result(vessel, tmp_path):
    model = of.Workbook(vessel, inputs={"t": "Calc!B3", "note": "Calc!E20"}, read=["hoop"])
    copy = model.write_copy(tmp_path / "copy.xlsx", {"t": 10, "note": "=1+1 <b>"})
    sheet = openpyxl.load_workbook(copy, data_only=True)["Calc"]
    assert sheet["B11"].value == pytest.approx(96.8) and sheet["B13"].value is None
    sheet = openpyxl.load_workbook(copy)["Calc"]
    assert (sheet["E20"].value, sheet["E20"].data_type) == ("=1+1 <b>", "s")

    chart = BarChart()
    chart.add_data(Reference(sheet, 2, 3, 2, 5))
    sheet.add_chart(chart)
    sheet.parent.save(path := tmp_path / "macros.xlsm")
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("xl/vbaProject.bin", b"macros")
    copy = of.Workbook(path, **CELLS).write_copy(tmp_path / "copy.xlsm", {"t": 10})
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(copy) as new:
        changed = {name for name in old.namelist() if old.read(name) != new.read(name)}
    assert changed == {SHEET, "xl/workbook.xml"}


def test_new_writes_a_study_that_runs(optfw, write_workbook, tmp_path):
    cells = {
        **{
            "A1": "Höhe (mm)",
            "B1": 50,
            "A2": "Load:",
            "B2": -800,
            "C2": "N",
            "A3": "Status",
            "B3": 1,
        },
        **{"D1": 4, "A5": "Stress", "B5": "=B2/B1/D1*B3", "A6": "Stress", "B6": "=B5*2"},
        **{"A7": "Date", "B7": "=TODAY()", "A8": "Total mass [kg]", "B8": "=B1*D1", "B9": "=B8"},
    }
    write_workbook(tmp_path / "my beam.xlsx", {"Case 1": cells}, {"width": "'Case 1'!$D$1"})
    assert optfw("new", "my beam.xlsx").code == 0
    problem = of.load_study("my beam.toml").problem
    assert [v.name for v in problem.variables] == ["höhe", "width", "load", "status_cell"]
    assert problem.returns == ("stress", "stress_2", "total_mass") and problem.units["load"] == "N"
    assert problem.minimize == ("total_mass",) and problem.evaluate()["stress"] == -4
    assert "TODAY" in (tmp_path / "my beam.toml").read_text(encoding="utf-8")
    assert "exists" in optfw("new", "my beam.xlsx").err
    write_workbook(tmp_path / "empty.xlsx", {"S": {"A1": 1}})
    assert "names" in optfw("new", "empty.xlsx").err
