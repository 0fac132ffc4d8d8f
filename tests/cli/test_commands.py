import io
import json
import os
import pty
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pandas as pd
import pytest

import optfw as of

SMALL = ("--driver", "nsga2", "--budget", 600)


def test_a_new_study_runs_as_it_is_and_is_never_overwritten(optfw):
    assert optfw("new", "beam").code == 0
    done = optfw("run", "beam.toml", *SMALL)
    assert done.code == 0 and "today" in done.out and "deflection" in done.out
    assert f"Stored in {Path('results/beam').absolute()}" in done.err
    assert "600/600 evaluated" in done.err and "\x1b" not in done.err
    assert optfw("new", "beam").code == 2


def test_stdout_holds_the_table_alone_in_each_format(optfw):
    Path("noisy.py").write_text(
        "import optfw as of\ndef model(x):\n    print('solving')\n    return {'f': x, 'g': -x}\n"
        "problem = of.Problem('n', model, variables=[of.Integer('x', 1, 3)], minimize=['f', 'g'])"
    )
    as_csv = pd.read_csv(io.StringIO(optfw("run", "noisy.py", "--format", "csv").out))
    as_json = json.loads(optfw("run", "noisy.py:problem", "--format", "json").out)
    assert as_csv["f"].tolist() == [row["f"] for row in as_json] == [1, 2, 3]


def test_nothing_feasible_exits_1_and_shows_the_near_misses(optfw):
    Path("s.toml").write_text('problem = "spring"\nconstraints.light = "mass <= 0.1"')
    done = optfw("run", "s.toml", *SMALL)
    assert done.code == 1 and "margin.light" in done.out and "Every design breaks light" in done.err


def test_an_error_in_the_users_model_shows_the_users_frames_only(optfw):
    Path("m.py").write_text("def model(x):\n    return {'f': x / 0}\n")
    Path("s.toml").write_text('minimize = "f"\nmodel.function = "m.py"\nvariables.x = [1, 2]')
    for command in ("run", "eval"):
        done = optfw(command, "s.toml")
        assert done.code == 1 and 'm.py", line 2' in done.err and "calling.py" not in done.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("run", "sprng"), "did you mean 'spring'"),
        (("run", "absent.toml"), "absent.toml: cannot read"),
        (("run", "spring", "--driver", "nsga"), "did you mean"),
        (("run", "spring", "--driver", "grid", "--option", "kep=front"), "did you mean 'keep'"),
        (("run", "spring", "--option", "population=10"), "has 'population': nsga2, nsga3, "),
        (("run", "spring", "--driver", "grid", "--option", "populaton=9"), "'population': nsga2"),
        (("run", "spring", "--driver", "sobol", "--option", "zzz=1"), "it has no options"),
        (("run", "spring", "--budget", "many"), "Invalid value"),
        (("eval", "spring", "wire=1"), "unknown variable or parameter 'wire'"),
        (("eval", "spring", "load"), "name=value"),
        (("analyze", "spring", "design-matrx"), "did you mean 'design-matrix'"),
        (("analyze", "spring", "design-matrix", "--row", 1), "needs a run folder"),
    ],
)
def test_a_wrong_call_exits_2_and_writes_nothing(optfw, arguments, message):
    done = optfw(*arguments)
    assert (done.code, done.out) == (2, "") and message in done.err
    assert not list(Path().rglob("run.json"))


OWN = (
    "import optfw as of\ndef model(x, y):\n    return {'f': x * y**2}\n"
    "def broken():\n    return {}['steel']\n"
    "beam = of.Problem('b', model, variables=[of.Real(k, 1, 2) for k in 'xy'], minimize='f')"
)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("run", "own"), "did you mean the file own.py"),
        (("run", "own.py"), "did you mean own.py:beam"),
        (("run", "own.py:model"), '[model] function = "own.py:model"'),
        (("run", "own.py:broken"), "line 5, in broken"),
        (("run", "trials.xlsx"), 'table = "trials.xlsx"'),
        (("run", "own.py:beam", "--out", "front.csv"), "a run needs a folder"),
        (("run", "own.py:beam", "--timeout", "3 kg"), "timeout: cannot convert kg to s"),
        (("show", "results/own"), "is a run folder"),
        (("pick", "own.py"), "it is a file; did you mean results/own?"),
        (("pick", "results"), "results/own?"),
        (("analyze", "results/own", "sweep"), "--study"),
    ],
)
def test_one_kind_of_target_given_for_another_is_pointed_right(optfw, arguments, message):
    Path("own.py").write_text(OWN)
    optfw("run", "own.py:beam", "--driver", "sobol", "--budget", 2)
    done = optfw(*arguments)
    assert done.code == 2 and message in done.err


@pytest.mark.parametrize("names", ["x,y", "[x,y]"])
def test_analyze_takes_the_model_of_a_stored_run_from_its_study(optfw, names):
    Path("own.py").write_text(OWN)
    assert optfw("run", "own.py:beam", "--driver", "sobol", "--budget", "1e1").code == 0
    x, y = of.load("results/own").evaluations.loc[9, ["x", "y"]]
    flags = ("--row", 9, "--study", "own.py:beam", "--format", "json")
    done = optfw("analyze", "results/own", "elasticities", f"variables={names}", *flags)
    slopes = json.loads(done.out)["tables"]["derivatives"][0]
    assert (slopes["x"], slopes["y"]) == pytest.approx((y**2, 2 * x * y))


def test_a_variable_may_be_named_like_the_label_of_a_table(optfw):
    Path("s.toml").write_text(
        'minimize = "f"\noutputs.f = "row * output^2"\n'
        "variables = { row = { low = 1, high = 2 }, output = { low = 1, high = 2 } }"
    )
    assert optfw("run", "s.toml", "--driver", "grid").out.split()[:4] == [
        *("(row)", "row", "output", "f")
    ]
    done = optfw("analyze", "s.toml", "elasticities", "--format", "json")
    row = json.loads(done.out)["tables"]["elasticities"][0]
    assert row == pytest.approx({"(output)": "f", "row": 1, "output": 2})


def test_eval_takes_variables_parameters_and_quantities(optfw):
    done = optfw("eval", "spring", "wire_diameter=0.07 in", "load=124.6", "--format", "json")
    assert json.loads(done.out)["shear_stress"] == pytest.approx(2 * 433.085, rel=1e-6)
    assert "breaks deflection_max" in done.err


def test_lists_and_show(optfw):
    listed = pd.read_csv(io.StringIO(optfw("problems", "--format", "csv").out))
    assert listed["problem"].tolist() == of.list_problems()
    assert "population=100" in optfw("drivers").out
    shown = optfw("show", "spring").out
    assert all(word in shown for word in ("wire_diameter", "MPa", "hole_fit", "assumed", "source"))
    assert json.loads(optfw("show", "spring", "--format", "json").out)["name"] == "spring"


def test_reproduce_shows_errata_and_exits_1_on_a_mismatch(optfw):
    done = optfw("reproduce", "spring")
    assert done.code == 0 and "erratum" in done.out and "match" in done.out
    Path("p.py").write_text(
        "import optfw as of\nproblem = of.Problem('p', variables=[of.Real('x', 0, 1)], "
        "minimize='x', paper=of.Paper('A paper', checks=lambda: [of.Check('f', 1, 2)]))"
    )
    done = optfw("reproduce", "p.py")
    assert done.code == 1 and "MISMATCH" in done.out


def test_analyze_takes_a_row_of_a_stored_run(optfw):
    row = of.optimize("spring", "grid", out="run").front.iloc[0]
    done = optfw("analyze", "run", "design-matrix", "--row", row.name, "--format", "json")
    expected = of.analyze("spring", "design-matrix", row)["reangularity"]
    assert json.loads(done.out)["values"]["reangularity"] == pytest.approx(expected)
    assert "design-matrix:" in optfw("analyze", "spring").out


def test_a_terminal_gets_a_bar_with_the_counts(spawn):
    ours, theirs = pty.openpty()
    environment = {**os.environ, "TERM": "xterm", "COLUMNS": "120"}
    spawn("run", "spring", "--driver", "grid", stderr=theirs, env=environment)
    os.close(theirs)
    screen = b""
    with suppress(OSError):
        while chunk := os.read(ours, 4096):
            screen += chunk
    os.close(ours)
    assert "━" in screen.decode() and "246 feasible, 0 failed, 52 on the front" in screen.decode()


def test_help_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "optfw", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "compare" in done.stdout
    assert not any(f" {name}\n" in done.stderr for name in ("numpy", "pandas", "pydantic"))
