"""One run of one optimizer, kept in a cache so that it is made once."""

import hashlib
import os
import tempfile
import time
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from peers import PEERS
from smooth_peers import SMOOTH_PEERS
from suite import load

import optfw as of
from optfw.numerics.dominance import nondominated

CACHE = Path(os.environ.get("OPTFW_BENCHMARK_CACHE", Path(tempfile.gettempdir(), "optfw-quality")))
_PEERS = PEERS | SMOOTH_PEERS


class Run(NamedTuple):
    """The feasible, non-dominated objectives of a run, all minimized, and its CPU time."""

    front: np.ndarray
    seconds: float


def run(name: str, optimizer: str, budget: int, seed: int) -> Run:
    """The run from the cache, or else made now. A changed model or driver makes it anew."""
    version = "" if optimizer in _PEERS else f"-{_source_digest(optimizer)}"
    path = folder(name) / f"{optimizer}{version}-{budget}-{seed}.npz"
    if not path.exists():
        made = measure(load(name), optimizer, budget, seed)
        partial = path.with_suffix(f".{os.getpid()}.part")
        with partial.open("wb") as file:
            np.savez(file, **made._asdict())
        partial.replace(path)
    with np.load(path) as stored:
        return Run(stored["front"], float(stored["seconds"]))


def measure(problem: of.Problem, optimizer: str, budget: int, seed: int) -> Run:
    """Make a run. No optimizer is given the problem's baselines."""
    start = time.process_time()
    if optimizer in _PEERS:
        found = _PEERS[optimizer](problem, budget, seed)
    else:
        result = of.optimize(problem, optimizer, budget=budget, seed=seed, initial=[])
        signs = [-1.0 if name in problem.maximize else 1.0 for name in problem.objectives]
        found = result.front[list(problem.objectives)].to_numpy(float) * signs
    seconds = time.process_time() - start
    return Run(np.unique(found[nondominated(found)], axis=0), seconds)


@cache
def folder(name: str) -> Path:
    """Where a problem's runs are kept. Its name holds a digest of what the model returns."""
    problem = load(name)
    batch = problem.evaluator(problem.space.sample(32, np.random.default_rng(0)))
    numbers = np.concatenate([batch.x.ravel(), batch.objectives.ravel(), batch.violation])
    digest = hashlib.sha256(" ".join(f"{number:.4g}" for number in numbers).encode())
    path = CACHE / f"{name}-{digest.hexdigest()[:8]}"
    path.mkdir(parents=True, exist_ok=True)
    return path


@cache
def _source_digest(driver: str) -> str:
    package = Path(of.__file__).parent
    folders = ["drivers/evolve"] if driver == "evolve" else ["drivers", "numerics"]
    sources = sorted(path for folder in folders for path in (package / folder).rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:8]
