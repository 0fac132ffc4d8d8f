import io
import json
from pathlib import Path

import pandas as pd
import psutil
import pytest

from optfw.study.comparison_file import load_comparison

STUDY = """
minimize = ["f", "g"]
[variables]
x = { low = 0.0, high = 1.0 }
[outputs]
f = "x"
g = "(1 - x) ** 2"
"""


def test_a_comparison_from_arguments_is_stored_and_opens_again(optfw):
    Path("bowl.toml").write_text(STUDY)
    first = optfw("compare", "bowl.toml", "--driver", "sobol,grid", "--budget", 9, "--seeds", 2)
    assert first.code == 0 and "too few seeds" in first.out
    folder = Path("results/compare/bowl")
    assert optfw("compare", folder).out == first.out
    (folder / "report.html").unlink()
    assert optfw("report", folder).code == 0 and (folder / "report.html").exists()
    runs = optfw("compare", folder, "--table", "runs", "--format", "csv")
    assert len(pd.read_csv(io.StringIO(runs.out))) == 4


def test_a_file_is_relative_to_itself_and_the_command_line_overrides_it(optfw):
    Path("in").mkdir()
    Path("in/bowl.toml").write_text(STUDY)
    Path("in/best.csv").write_text("f,g\n0,1\n0.1,0.1\n1,0\n")
    Path("in/trial.toml").write_text(
        'problems = ["bowl.toml"]\nbudget = 5e3\nseeds = [4, 7]\nreference.bowl = "best.csv"\n'
        'drivers = ["sobol", { driver = "nsga2", options = { population = 4 } }]\n'
    )
    done = json.loads(optfw("compare", "in/trial.toml", "--budget", 8, "--format", "json").out)
    runs = pd.DataFrame(done["runs"])
    assert runs["driver"].unique().tolist() == ["sobol", "nsga2(population=4)"]
    assert runs["seed"].tolist() == [4, 7, 4, 7] and runs["evaluations"].eq(8).all()
    assert runs["epsilon"].min() > 0.25  # no design of the bowl comes near (0.1, 0.1)


def test_stored_runs(optfw):
    Path("bowl.toml").write_text(STUDY)
    for name, driver in (("a", "sobol"), ("b", "grid")):
        optfw("run", "bowl.toml", "--driver", driver, "--budget", 8, "--out", name)
    optfw("run", "spring", "--driver", "sobol", "--budget", 8, "--out", "c")
    Path("old.toml").write_text('runs = ["a", "b"]')
    done = optfw("compare", "a", "b")
    assert done.code == 0 and done.out == optfw("compare", "old.toml").out
    refused = optfw("compare", "a", "c")
    assert refused.code == 2 and "different problems" in refused.err


def test_the_example_states_a_comparison(repository):
    arguments = load_comparison(repository / "studies/compare/drivers.toml")
    assert arguments["drivers"]["nsga2-small"].population == 20
    assert "spring" in arguments["problems"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('problems = ["spring"]\ndrivers = ["sobol"]\nbuget = 5', "did you mean 'budget'"),
        ('problems = ["sprng"]\ndrivers = ["sobol"]', "did you mean 'spring'"),
        ('problems = ["spring"]\ndrivers = [{ driver = "sobol", option = 1 }]', "'options'"),
        ('problems = ["spring"]\nruns = ["a"]', "either"),
        ('problems = ["spring"]\nbudget = 5', "name the drivers"),
    ],
)
def test_a_wrong_file_is_refused(optfw, text, message):
    Path("trial.toml").write_text(text)
    done = optfw("compare", "trial.toml")
    assert done.code == 2 and message in done.err


USERS_FILE = """
from dataclasses import dataclass
import optfw as of

@dataclass
class Material:
    density: float

    def mass(self, x):
        return self.density * x

    def cost(self, x):
        return 1 - x

def model(x, material):
    print("solving")
    return {"f": material.mass(x), "g": material.cost(x)}

problem = of.Problem(
    "rod", model, variables=[of.Real("x", 0, 1)], parameters={"material": Material(2.0)},
    minimize=["f", "g"],
)
"""


def test_a_users_model_resumes_with_and_without_workers(optfw):
    Path("rod.py").write_text(USERS_FILE)

    def runs(*options):
        done = optfw(
            *("compare", "rod.py", "--driver", "sobol", "--budget", 4, "--format", "json"), *options
        )
        assert done.code == 0, done.err
        return json.loads(done.out)["runs"]

    first = runs("--seeds", 1)
    both = runs("--seeds", 2, "--workers", 1)  # it resumes seed 0, and begins seed 1
    assert runs("--seeds", 2) == both and both[0]["model_seconds"] == first[0]["model_seconds"]
    assert [run["feasible"] for run in both] == [4, 4]
    in_worker = "results/compare/rod/rod/sobol/seed-1"
    assert optfw("pick", in_worker, "--study", "rod.py").code == 0
    Path("rod.py").write_text(USERS_FILE.replace("2.0", "3.0"))
    assert optfw("compare", "rod.py", "--driver", "sobol", "--budget", 4).code == 2


def test_a_mistyped_folder_is_not_taken_for_a_problem(optfw):
    done = optfw("compare", "results/a", "results/b")
    assert done.code == 2 and "results/a is neither a Result nor a run folder" in done.err


def test_a_killed_comparison_leaves_no_worker(spawn, wait_until, tmp_path):
    (tmp_path / "slow.py").write_text(
        "import os, pathlib, time\n"
        "def model(x):\n"
        "    pathlib.Path(f'{os.getpid()}.pid').touch()\n"
        "    time.sleep(600)\n"
    )
    (tmp_path / "slow.toml").write_text(
        'minimize = "f"\nmodel.function = "slow.py:model"\nvariables.x = { low = 0.0, high = 1.0 }'
    )
    process = spawn("compare", "slow.toml", "--driver", "grid", "--budget", 2, "--workers", 1)
    wait_until(lambda: any(tmp_path.glob("*.pid")))
    worker = psutil.Process(int(next(tmp_path.glob("*.pid")).stem))
    assert worker.pid != process.pid
    process.kill()

    def ended():
        try:
            return worker.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_until(ended)
