import os

# Before numpy loads: test processes run side by side.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

import optfw as of

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def repository():
    return Path(__file__).parents[1]


@pytest.fixture
def cantilever():
    def model(width, height, material, load, length):
        modulus, density = {"steel": (210e3, 7.85e-6), "aluminium": (70e3, 2.7e-6)}[material]
        return {
            "mass": density * width * height * length,
            "stress": 6 * load * length / (width * height**2),
            "deflection": 4 * load * length**3 / (modulus * width * height**3),
        }

    return of.Problem(
        "cantilever",
        model=model,
        variables=[
            of.Discrete("width", [10, 12, 16, 20, 25], unit="mm"),
            of.Real("height", 20, 100, unit="mm"),
            of.Choice("material", ["steel", "aluminium"]),
        ],
        parameters={"load": 1000.0, "length": 500.0},
        minimize=["mass", "deflection"],
        constraints={"strength": "stress <= 160", "shape": "height <= 5 * width"},
        units={"mass": "kg", "stress": "MPa", "deflection": "mm", "load": "N", "length": "mm"},
        baselines={"today": {"width": 20, "height": 50, "material": "steel"}},
    )


@pytest.fixture
def optfw(capsys, tmp_path, monkeypatch):
    """Run the command line in this process, in an empty folder."""
    from optfw.cli.main import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(code=ended.value.code, out=out, err=err)

    return run


@pytest.fixture
def spawn(tmp_path):
    """Start the command line as a real process, and kill it if the test leaves it running."""
    started = []

    def start(*arguments, **options):
        command = [sys.executable, "-m", "optfw", *map(str, arguments)]
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, **options}
        started.append(subprocess.Popen(command, cwd=tmp_path, **options))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()


@pytest.fixture
def wait_until():
    def wait(condition, seconds=120):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline, "it never happened"
            time.sleep(0.02)

    return wait


# Files in the current folder steer the model, so that its source stays the same between runs.
BEAM_SCRIPT = """
import os, signal, time
from pathlib import Path
import optfw as of

def beam(height, ribs, metal):
    with open(FOLDER + "/calls.log", "a") as log:
        log.write(f"{height!r} {ribs} {metal}\\n")
    orders = Path(FOLDER, "orders")
    if orders.exists():
        order, after = orders.read_text().split()
        if len(Path(FOLDER, "calls.log").read_text().splitlines()) > int(after):
            if order == "die":
                os.kill(os.getpid(), signal.SIGKILL)
            Path(FOLDER, f"waiting-{os.getpid()}").touch()
            while orders.read_text() == f"{order} {after}":
                time.sleep(0.02)
    if height > 90 and not Path(FOLDER, "sound").exists():
        raise RuntimeError("no convergence")
    mass = {"steel": 7.8, "alloy": 2.7}[metal] * height * (1 + ribs / 10)
    return {"mass": mass, "sag": {"steel": 1e5, "alloy": 3e5}[metal] / height**3 / (1 + ribs)}

problem = of.Problem(
    "beam",
    beam,
    variables=[
        of.Real("height", 20, 100), of.Integer("ribs", 0, 2), of.Choice("metal", ["steel", "alloy"])
    ],
    minimize=["mass", "sag"],
    constraints={"stiff": "sag <= 8"},
)
"""


class Beam:
    """A study's Python file whose model logs its calls, and dies or waits on request."""

    def __init__(self, folder):
        from optfw.study.python_file import load_object

        self.folder = folder
        (folder / "beam.py").write_text(f"FOLDER = {str(folder)!r}\n{BEAM_SCRIPT}")
        self.problem = load_object("beam.py", folder, "problem")

    def order(self, what, after):
        (self.folder / "draft").write_text(f"{what} {after}")
        (self.folder / "draft").replace(self.folder / "orders")

    def never_fail(self):
        """For exact counts: failures are journalled late, and cost a call to check the model."""
        (self.folder / "sound").touch()

    def release(self):
        self.order("wait", after=10**9)

    def waiting(self):
        return [int(path.name.partition("-")[2]) for path in self.folder.glob("waiting-*")]

    def take_calls(self):
        log = self.folder / "calls.log"
        calls = log.read_text().splitlines() if log.exists() else []
        log.write_text("")
        return calls

    @staticmethod
    def calls_of(table):
        return [f"{row.height!r} {row.ribs} {row.metal}" for row in table.itertuples()]


@pytest.fixture
def beam(tmp_path):
    return Beam(tmp_path)
