"""Run folders of format version 1, as they were stored. Every release must open them whole."""

import shutil
from pathlib import Path

import pytest

import optfw as of

STORED = Path(__file__).with_name("format-1")


def test_a_finished_run_opens_whole():
    result = of.load(STORED / "finished")
    table = result.evaluations
    assert table.shape == (24, 11) and table["mass"].sum() == pytest.approx(58.3328116597)
    assert table["status"].value_counts().to_dict() == {"ok": 22, "failed": 2}
    assert set(table["metal"]) == {"steel", "=alloy"} and table["ribs"].dtype.kind == "i"
    assert result.front.index.tolist() == [21, 20, 9, 16, 14, 11, 8, 6, 10]
    assert result.problem.evaluate("today")["mass"] == result.baselines.loc["today", "mass"]


def test_a_killed_run_opens_from_its_journal_and_resumes(tmp_path):
    first_rows = of.load(STORED / "finished").evaluations.head(17)
    assert of.load(STORED / "killed").evaluations.equals(first_rows)
    shutil.copytree(STORED / "killed", tmp_path / "run")
    resumed = of.load_study(STORED / "study.toml").run(out=tmp_path / "run").evaluations
    assert len(resumed) == 24 and resumed.head(17).equals(first_rows)
