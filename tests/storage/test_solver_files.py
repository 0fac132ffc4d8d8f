import shutil
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import optfw as of
from optfw.cli.main import main
from optfw.models import solver_folders
from optfw.storage.description import describe, fingerprint

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the solver is a shell script")

SCRIPT = (
    "mkdir sub; echo {{ a }} {{ b }} > sub/in; test {{ a }} != 3 && echo f $(({{ b }} - {{ a }}))"
)


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    (tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "scratch"))
    return tmp_path / "scratch"


def solved(keep, script=SCRIPT, **changes):
    solver = of.Command(["sh", "-c", script], read={"f": {"regex": "f (.+)"}}, keep=keep)
    variables = [of.Integer("a", 0, 4), of.Integer("b", 0, 3)]
    return of.Problem("solved", solver, variables=variables, minimize=["f", "a"], **changes)


def check_folders(result, keep):
    table = result.evaluations
    wanted = {"failed": [], "front": result.front.index, "all": table.index}[keep]
    wanted = {*wanted, *table.index[table["status"] == "failed"]}
    for row in table.index:
        if row in wanted:
            written = (result.files(row) / "sub" / "in").read_text().split()
            assert written == [str(table.at[row, name]) for name in "ab"]
        else:
            with pytest.raises(of.InputError, match="keep"):
                result.files(row)
    assert len(list(result.folder.glob("solver-files/*/*"))) == len(wanted)


@pytest.mark.parametrize("keep", ["failed", "front", "all"])
def test_folders_follow_their_designs_through_an_extension_and_a_move(tmp_path, scratch, keep):
    check_folders(of.optimize(solved(keep), "grid", budget=6, out=tmp_path / "run"), keep)
    with ThreadPoolExecutor(2) as threads:
        result = of.optimize(solved(keep), "grid", out=tmp_path / "run", scheduler=threads)
    row, error = next(result.evaluations.query("status == 'failed'")["error"].items())
    assert str(result.files(row)) in error
    assert list(scratch.iterdir()) == []
    shutil.move(tmp_path / "run", tmp_path / "moved")
    check_folders(of.load(tmp_path / "moved"), keep)
    assert fingerprint(describe(solved("failed"))) == result.record["fingerprint"]


def test_folders_come_back_from_dask(tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 1, "processes": False, "dashboard_address": None}
    with distributed.Client(set_as_default=False, **options) as client:
        call = {"scheduler": client, "asynchronous": True, "out": tmp_path / "run"}
        check_folders(of.optimize(solved("front"), "grid", **call), "front")


def test_a_robust_design_keeps_its_nominal_folder(tmp_path):
    solver = of.Command(["echo", "{{ a }}"], read={"f": {"regex": "(.+)"}}, keep="all")
    stated = {"minimize": "f", "tolerances": {"a": 0.25}, "robust": True}
    problem = of.Problem("p", solver, variables=[of.Real("a", 1, 2)], **stated)
    result = of.optimize(problem, "sobol", budget=3, out=tmp_path / "run", initial={"a": 1.5})
    assert "".join(file.read_text() for file in result.files(0).iterdir()) == "1.5\n"


def test_what_passes_the_limit_is_listed_and_the_result_stands(tmp_path, monkeypatch):
    monkeypatch.setattr(solver_folders, "LARGEST_FOLDER", 100)
    script = "head -c 500 /dev/zero > big; ln -s big link; echo f {{ a }}{{ b }}"
    result = of.optimize(solved("all", script), "sobol", budget=1, out=tmp_path / "run")
    listed = (result.files(0) / solver_folders.LEFT_OUT).read_text()
    assert "big (500 bytes)" in listed
    assert "link" in listed
    assert not (result.files(0) / "big").exists()
    assert len(result.front) == 1


def test_keep_needs_a_known_value_and_a_run_folder():
    with pytest.raises(of.InputError, match="front"):
        solved("frnt")
    with pytest.warns(UserWarning, match="out"):
        result = of.optimize(solved("all"), "sobol", budget=1, initial={"a": 1})
    with pytest.raises(of.InputError, match="out"):
        result.files(0)


def test_eval_keeps_one_folder_and_overwrites_none(tmp_path):
    study = tmp_path / "echo.toml"
    study.write_text(
        'minimize = "f"\nvariables.a = { low = 1, high = 2 }\n[model]\n'
        'command = ["sh", "-c", "echo {{ a }} | tee copy"]\nread.f = { regex = "(.+)" }'
    )
    for code in (0, 2):
        with pytest.raises(SystemExit) as end:
            main(["eval", str(study), f"a=1.{code}5", "--keep", str(tmp_path / "kept")])
        assert end.value.code == code
        assert (tmp_path / "kept" / "copy").read_text() == "1.05\n"


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize(("retries", "status"), [(1, "failed"), (2, "ok")])
def test_a_python_model_is_tried_again_with_unspoilt_inputs(vectorized, retries, status):
    tries = []

    def model(a):
        tries.append(np.sum(a))
        a += 1
        if len(tries) < 3:
            raise OSError("no licence")
        return {"f": a.sum(axis=-1)}

    stated = {"minimize": "f", "retries": retries, "vectorized": vectorized}
    problem = of.Problem("p", model, variables=[of.Real("a", 0, 2, size=2)], **stated)
    assert problem.evaluate()["status"] == status
    assert tries == [2.0] * (retries + 1)
    with pytest.raises(of.InputError, match="at most"):
        problem.replace(retries=11)


def test_retries_around_a_command_leave_only_the_last_folder(scratch):
    assert solved("failed", retries=2).evaluate({"a": 3, "b": 0})["status"] == "failed"
    assert len(list(scratch.iterdir())) == 1
