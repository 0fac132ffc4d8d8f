"""What arrays cost: the memory of a large model, the truss, and the speed of scalar problems.

Usage: python benchmarks/arrays.py memory [DRIVER...] | truss | scalars [REVISION]

`scalars` compares this working tree with an earlier git revision, by default the first release.
"""

import io
import json
import os
import resource
import subprocess
import sys
import tarfile
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from timing import header, row

import optfw as of
from optfw.drivers import Evolve, Sobol

ROOT = Path(__file__).parents[1]
SEGMENTS, STATIONS, EVALUATIONS = 100, 5000, 2000
TRUSS_OPTIMUM = 5060.85
RELEASE, ROUNDS = "df28631", 3


def cantilever(height: np.ndarray) -> dict[str, object]:
    moment = np.linspace(1, 0.01, STATIONS)
    return {"mass": height.mean(), "stress": moment / np.repeat(height, STATIONS // SEGMENTS) ** 2}


def large_run(driver: str) -> list[float]:
    """Search, store, load and report. Returns the peak memory in MB, the seconds and the mass."""
    problem = of.Problem(
        "cantilever",
        cantilever,
        variables=[of.Real("height", 0.05, 2, size=SEGMENTS)],
        minimize="mass",
        constraints={"strength": "stress <= 1"},
        baselines={"uniform": {"height": 1.5}},
    )
    with tempfile.TemporaryDirectory() as out:
        result = of.optimize(problem, driver, budget=EVALUATIONS, out=out, progress=False)
        loaded = of.load(out)
        assert len(loaded.array("stress", len(result.evaluations) - 1)) == STATIONS
        loaded.report()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024  # Linux counts in kB
    least = np.sqrt(np.linspace(1, 0.01, STATIONS)[:: STATIONS // SEGMENTS]).mean()
    return [len(result.evaluations), peak, time.process_time(), result.front["mass"].min() / least]


def scalar_seconds() -> dict[str, float]:
    """The least processor time of three runs of each scalar problem."""

    def model(x, y):
        return {"f": x * x + y, "g": (x - 1) ** 2 - y, "s": x + y}

    declared = {
        "variables": [of.Real("x", 0, 1), of.Real("y", 0, 1)],
        "minimize": ["f", "g"],
        "outputs": {"h": "2 * s + f"},
        "constraints": {"low": "s >= 0.2", "high": "h <= 4"},
    }
    plain, vectorized = (of.Problem("p", model, vectorized=v, **declared) for v in (False, True))
    jobs = {
        "sobol, 2,000, one at a time": lambda: of.optimize(
            plain, Sobol(), budget=2000, batch_size=1
        ),
        "evolve, 5,000": lambda: of.optimize(plain, Evolve(), budget=5000),
        "sobol, 200,000, vectorized": lambda: of.optimize(vectorized, Sobol(), budget=200_000),
    }
    seconds = dict.fromkeys(jobs, np.inf)
    for name, job in [*jobs.items()] * 3:
        start = time.process_time()
        job()
        seconds[name] = min(seconds[name], time.process_time() - start)
    return seconds


def in_a_fresh_process(tree: Path | str, part: str, *arguments: str):
    environment = {**os.environ, "PYTHONPATH": str(tree), "OMP_NUM_THREADS": "1"}
    command = [sys.executable, __file__, part, *arguments]
    return json.loads(
        subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True).stdout
    )


def memory(*drivers: str) -> None:
    header("driver", "evaluations", "peak memory (MB)", "processor seconds", "mass / exact optimum")
    for driver in drivers or ("auto", "evolve"):
        row(driver, *in_a_fresh_process(ROOT, "large_run", driver))


def truss() -> None:
    header("seed", "weight (lb)", "evaluations until within 0.1 %")
    for seed in range(5):
        table = of.load_study(ROOT / "studies/ten-bar.toml").run(seed=seed).evaluations
        weights = table["weight"][table["feasible"]]
        near = weights.index[weights <= 1.001 * TRUSS_OPTIMUM]
        row(seed, f"{weights.min():.2f}", near[0] + 1 if len(near) else "never")


def scalars(revision: str = RELEASE) -> None:
    archive = subprocess.run(
        ["git", "archive", revision, "optfw"], cwd=ROOT, stdout=subprocess.PIPE, check=True
    )
    with tempfile.TemporaryDirectory() as before:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(before, filter="data")
        # Both run at once on one core, so that a busy machine slows them alike.
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
        with ThreadPoolExecutor(2) as pool:
            measure = partial(in_a_fresh_process, part="scalar_seconds")
            rounds = [list(pool.map(measure, (before, ROOT))) for _ in range(ROUNDS)]
    header("run", f"seconds now / at {revision}, in each round")
    for name in rounds[0][0]:
        row(name, ", ".join(f"{new[name] / old[name]:.2f}" for old, new in rounds))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (memory, truss, scalars, large_run, scalar_seconds)}
    if (measured := parts[sys.argv[1]](*sys.argv[2:])) is not None:
        print(json.dumps(measured))
