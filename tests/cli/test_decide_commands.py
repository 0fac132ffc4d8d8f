import json
import random
from pathlib import Path

import openpyxl
import pytest

import optfw as of

MODEL = """
def model(x, finish):
    print("solving")
    return {"f": x, "g": (1 - x) ** 2 + (finish == "raw")}
"""
STUDY = """
minimize = ["f", "g"]
model.function = "bowl.py:model"
[variables]
x = { low = 0.0, high = 1.0, step = 0.1 }
finish = { values = ["=1+1", "raw"] }
"""


@pytest.fixture
def run(optfw):
    Path("bowl.py").write_text(MODEL)
    Path("bowl.toml").write_text(STUDY)
    assert optfw("run", "bowl.toml", "--driver", "grid", "--out", "run").code == 0
    return "run"


def test_pick_prints_the_design_and_why(optfw, run):
    done = optfw("pick", run)
    assert done.code == 0 and "It is the knee" in done.out and "0.25" in done.out
    for options, x in [
        (["--weight", "f=4,g=5"], 0.6),
        (["--level", "f=0.25"], 0.2),
        (["--where", "f >= 0.9", "--method", "topsis", "--weight", "f=1"], 0.9),
    ]:
        choice = json.loads(optfw("pick", run, *options, "--format", "json").out)
        assert choice["design"]["x"] == pytest.approx(x)


def test_pick_labels_predictions(optfw):
    optfw("run", "fsw-6063", "--driver", "sobol", "--budget", 16, "--out", "weld")
    for top in (1, 2):
        assert "mm (predicted ±" in optfw("pick", "weld", "--top", top).out


def test_exports_keep_text_as_text(optfw, run):
    optfw("pick", run, "--top", 3, "--out", "best.xlsx")
    header, *rows = openpyxl.load_workbook("best.xlsx").active.iter_rows()
    cell = rows[0][[c.value for c in header].index("finish")]
    assert len(rows) == 3 and (cell.value, cell.data_type) == ("=1+1", "s")
    optfw("pick", run, "--out", "best.csv")
    assert ",'=1+1," in Path("best.csv").read_text()
    assert of.load(run).pick()["design"]["finish"] == "=1+1"


def test_exit_codes(optfw, run):
    assert optfw("pick", run, "--where", "f > 2").code == 1
    assert optfw("pick", run, "--where", "h > 2").code == 2
    assert optfw("pick", run, "--method", "information").code == 2
    assert optfw("pick", "nowhere").code == optfw("report", "nowhere").code == 2
    assert optfw("report", run, "--out", "run/run.json").code == 2
    assert optfw("report", run, "--run-model").code == 2
    front = Path("run/front.csv").read_bytes()
    assert optfw("pick", run, "--out", "run/front.csv").code == 2
    assert Path("run/front.csv").read_bytes() == front


def test_a_report_gets_its_model_from_the_study(optfw, run):
    def page(*options):
        return Path(optfw("report", run, *options).out.strip()).read_text(encoding="utf-8")

    assert "holds only data" not in page() and "<h3>Design matrix" not in page()
    assert "left out" not in optfw("report", run).err  # the study would add nothing
    assert "left out" not in optfw("report", run, "--study", "bowl.toml", "--run-model").err
    whole = page("--study", "bowl.toml", "--run-model", "--level", "f=0.25")
    assert "<h3>Design matrix" in whole and "Recommended: f 0.2 and g 0.64" in whole
    Path("bowl.py").write_text(MODEL.replace("** 2", "** 3"))
    refused = optfw("report", run, "--study", "bowl.toml")
    assert refused.code == 2 and "model source" in refused.err


def test_a_report_names_the_study_only_if_that_would_add_an_analysis(optfw, cantilever):
    of.optimize(
        cantilever.replace(illustrations=["notes"], analyses={"notes": print}),
        "sobol",
        budget=8,
        out="run",
    )
    said = optfw("report", "run").err
    assert "left out" in said and "--study" in said


def test_a_standard_error_has_the_unit_of_its_output(optfw):
    scatter = random.Random(0)
    problem = of.Problem(
        "rig",
        lambda x: {"deflection": x + scatter.gauss(0, 0.1)},
        variables=[of.Real("x", 0, 1)],
        minimize="deflection",
        units={"deflection": "mm"},
        noisy=True,
    )
    of.optimize(problem, "sobol", budget=20, out="run")
    lines = optfw("pick", "run").out.splitlines()
    (line,) = [line for line in lines if line.startswith("standard_error.deflection")]
    assert line.split()[-1] == "mm"


def test_a_gain_of_rounding_beats_no_baseline_on_the_terminal_or_the_page(optfw):
    Path("flat.toml").write_text(
        'minimize = "f"\noutputs.f = "1 + 1e-12 * n"\nvariables.n = { values = [0, 1] }\n'
        "baselines.today = { n = 1 }"
    )
    assert "no design found dominates it" in optfw("run", "flat.toml", "--out", "flat").err
    page = Path(optfw("report", "flat").out.strip()).read_text(encoding="utf-8")
    assert "no different from the baseline" in page
