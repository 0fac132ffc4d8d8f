import json
import shutil
from pathlib import Path

import pytest

import optfw as of

RELEASE = Path(__file__).parents[1] / "release"


def version_on_disk(folder):
    return json.loads((folder / "run.json").read_text())["format_version"]


def test_version_1_is_migrated_in_memory_and_written_only_when_the_run_goes_on(tmp_path):
    folder = shutil.copytree(RELEASE / "df28631/formulas", tmp_path / "run")
    study = of.load_study(RELEASE / "studies/formulas.toml")
    old = of.load(folder)
    assert old.record["format_version"] == 2 and old.record["reused"] is None
    study.run(out=folder)
    assert version_on_disk(folder) == 1
    longer = study.run(out=folder, budget=study.search["budget"] + 4)
    assert version_on_disk(folder) == 2
    assert longer.evaluations.loc[old.evaluations.index].equals(old.evaluations)


def test_a_version_that_never_existed_is_refused(tmp_path):
    (tmp_path / "run.json").write_text(json.dumps({"format_version": 0}))
    with pytest.raises(of.InputError, match="cannot read"):
        of.load(tmp_path)
