"""`format-2/` holds a run that reused one of version 1. Never rewrite it to make a test pass."""

import shutil
from pathlib import Path

import pandas as pd

import optfw as of

HERE = Path(__file__).parent


def narrowed():
    problem = of.load_study(HERE / "studies/python-killed.toml").problem
    width, _, material = problem.variables
    return problem.replace(variables=[width, of.Real("height", 40, 90, unit="mm"), material])


def test_it_opens_whole_extends_and_is_reused(tmp_path):
    folder = shutil.copytree(HERE / "format-2/reused", tmp_path / "run")
    text, old = (HERE / "format-2/reused.csv").read_text(), of.load(folder)
    table = old.evaluations
    assert table[text.splitlines()[0].split(",")[1:]].to_csv().splitlines() == text.splitlines()
    assert table.index[0] < 0 and "19 of 19 rows taken" in old.summary()
    longer = of.optimize(narrowed(), "sobol", budget=7, out=folder).evaluations
    assert len(longer) == 19 + 7
    pd.testing.assert_frame_equal(longer.loc[table.index], table)
    assert len(of.optimize(narrowed(), budget=0, reuse=folder).evaluations) == 19 + 7
