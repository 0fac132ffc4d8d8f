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
