import shlex
import shutil
from pathlib import Path

import pytest

import optfw as of

STUDY = """
minimize = "mass"
[variables]
d = { low = 1, high = 5 }
[outputs]
mass = "d * d"
[constraints]
stiff = "mass >= LIMIT"
[search]
driver = "sobol"
budget = 8
"""


def test_the_refusal_of_a_changed_study_prints_a_command_that_reuses_it(optfw):
    study = Path("my rod.toml")
    study.write_text(STUDY.replace("LIMIT", "2"))
    words = ["run", study]
    optfw(*words)
    for rows, limit in ((16, "3"), (24, "4")):
        study.write_text(STUDY.replace("LIMIT", limit))
        refused = optfw(*words)
        line = next(line for line in refused.err.splitlines() if "--reuse" in line)
        words = shlex.split(line)[1:]
        assert optfw(*words).code == 0
        assert len(of.load(words[words.index("--out") + 1]).evaluations) == rows


def test_the_study_key_is_relative_to_the_study(optfw):
    Path("work").mkdir()
    Path("work/old.csv").write_text("d\n1\n2\n3\n")
    Path("work/rod.toml").write_text(STUDY.replace("LIMIT", "2") + 'reuse = ["old.csv"]')
    done = optfw("run", "work/rod.toml", "--budget", 0)
    assert "3 of 3 rows taken" in done.err and of.load("results/rod").front["d"].tolist() == [2]


@pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX (ccx) is not installed")
def test_calculix_starts_only_for_new_designs_and_the_check(optfw, repository, monkeypatch):
    script, log = Path("bin/ccx").absolute(), Path("starts").absolute()
    script.parent.mkdir()
    script.write_text(f'#!/bin/sh\necho >> "{log}"\nexec "{shutil.which("ccx")}" "$@"\n')
    script.chmod(0o755)
    monkeypatch.setenv("PATH", str(script.parent), prepend=":")
    shutil.copy(repository / "studies/bracket.inp", ".")
    text = (repository / "studies/bracket.toml").read_text()
    Path("a.toml").write_text(text)
    Path("b.toml").write_text(text.replace("<= 160", "<= 120"))
    optfw("run", "a.toml", "--budget", 4)
    second = optfw("run", "b.toml", "--budget", 2, "--reuse", "results/a")
    assert second.err.count("Checking") == 1 and len(log.read_text()) == 4 + 2 + 1
