"""How Windows and macOS differ, simulated."""

import io
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import psutil
import pytest

import optfw as of
from optfw import files
from optfw.cli.common import Format, emit
from optfw.models.process_tree import describe_exit, kill_marked, new_marker


@pytest.fixture
def held(monkeypatch):
    """The names of files that another program has open, so that they cannot be written."""
    names = set()

    def guard(owner, function, position):
        real = getattr(owner, function)

        def guarded(*arguments, **options):
            if Path(arguments[position]).name in names:
                raise PermissionError(13, "Access is denied")
            return real(*arguments, **options)

        monkeypatch.setattr(owner, function, guarded)

    guard(os, "replace", 1)
    guard(Path, "write_bytes", 0)
    monkeypatch.setattr(files, "_SECONDS_BETWEEN_TRIES", (0, 0))
    return names


def test_a_front_open_in_excel_costs_a_warning(cantilever, tmp_path, held):
    of.optimize(cantilever, "sobol", budget=4, out=tmp_path)
    held.add("front.csv")
    for _ in range(2):  # the finished run warns as well, while the file is out of date
        with pytest.warns(UserWarning, match="Close front.csv"):
            result = of.optimize(cantilever, "sobol", budget=40, out=tmp_path)
    assert of.load(tmp_path).record["state"] == "finished"
    assert len(pd.read_csv(tmp_path / "front.csv")) != len(result.front)
    assert len(pd.read_csv(tmp_path / "front.optfw-new.csv")) == len(result.front)
    held.clear()
    of.optimize(cantilever, "sobol", budget=40, out=tmp_path)
    assert len(pd.read_csv(tmp_path / "front.csv")) == len(result.front)
    assert not (tmp_path / "front.optfw-new.csv").exists()


def test_a_held_report_is_written_beside_it(optfw, held):
    optfw("run", "spring", "--driver", "sobol", "--budget", 4, "--out", "run")
    Path("run/report.html").touch()
    held.add("report.html")
    done = optfw("report", "run", "--no-run-model")
    assert done.code == 0 and "warning: " in done.err
    assert "<html" in Path(done.out.strip()).read_text(encoding="utf-8")


def test_a_held_table_does_not_cost_the_comparison(cantilever, tmp_path, held):
    first = of.compare(cantilever, ["sobol"], budget=8, seeds=2, out=tmp_path)
    held.update(f"{name}.csv" for name in first.tables)
    with pytest.warns(UserWarning, match="Excel"):
        of.compare(cantilever, ["sobol"], budget=8, seeds=2, out=tmp_path)
    assert len(list(tmp_path.glob("*.optfw-new.csv"))) == len(held)


def test_a_file_held_for_a_moment_is_waited_for(cantilever, tmp_path, held, monkeypatch):
    held.add("run.json")
    monkeypatch.setattr(files.time, "sleep", lambda seconds: held.clear())
    assert of.optimize(cantilever, "sobol", budget=4, out=tmp_path).record["state"] == "finished"


def test_redirected_csv_is_utf_8(monkeypatch):
    stream = io.TextIOWrapper(io.BytesIO(), encoding="cp1252", write_through=True)
    monkeypatch.setattr(sys, "stdout", stream)
    emit(pd.DataFrame({"σ": ["Ti-α"]}), Format.csv)
    assert stream.buffer.getvalue().decode().split() == ["σ", "Ti-α"]


def test_a_marked_process_is_found_when_names_come_in_capitals(monkeypatch):
    real, marker = psutil.Process.environ, new_marker()
    monkeypatch.setattr(psutil.Process, "environ", lambda p: dict.fromkeys(map(str.upper, real(p))))
    command = [sys.executable, "-c", "import time; print(flush=True); time.sleep(20)"]
    with subprocess.Popen(command, env={**os.environ, marker: "1"}, stdout=-1) as solver:
        solver.stdout.readline()
        kill_marked({marker})
    assert solver.returncode != 0


def test_a_crash_is_named_by_its_windows_status():
    assert "0xC0000005" in describe_exit(3221225477)


def test_system_files_do_not_make_a_folder_foreign(cantilever, tmp_path):
    for name in ("Desktop.ini", "._run.json", ".DS_Store", "Thumbs.db"):
        (tmp_path / name).touch()
    assert len(of.optimize(cantilever, "sobol", budget=4, out=tmp_path).evaluations) == 4


@pytest.mark.parametrize("path", [r"data\trials.csv", r"data\results.csv", r"data\new.csv"])
def test_a_backslash_that_became_an_escape_is_explained(tmp_path, path):
    (tmp_path / "s.toml").write_text(f'minimize="y"\n[model]\ntable="{path}"\nfactors=["x"]')
    with pytest.raises(of.InputError, match="single quotes"):
        of.load_study(tmp_path / "s.toml")
