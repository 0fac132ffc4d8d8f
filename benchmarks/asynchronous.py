"""Eight workers and evaluations of uneven length: asynchronous, in batches, and Optuna.

    python benchmarks/asynchronous.py real        sleeping models on real workers (ten minutes)
    python benchmarks/asynchronous.py slow        only the asynchronous run, of a slower model
    python benchmarks/asynchronous.py simulated   many seeds on a simulated clock (ten minutes)

The simulated clock moves by the evaluations' drawn times and by the processor time that the search
itself takes. So only the waiting is left out.
"""

import heapq
import sys
import tempfile
import time
import warnings
import zlib
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import Any
from unittest import mock

import numpy as np
import optuna
from timing import header, row

import optfw as of
from optfw.evaluation.backends.serial import Pieces, Supply, all_at_once
from optfw.numerics.indicators import ReferenceFront

WORKERS, BUDGET = 8, 240
MEDIAN_SECONDS, SLOW_MEDIAN_SECONDS, SIGMA = 2.0, 10.0, 0.8
PROBLEMS = (
    "spring",
    "pymoo:welded_beam",
    "pymoo:osy",
    "pymoo:truss2d",
    "pymoo:dtlz2",
)
SEEDS = 5


def duration(x: np.ndarray, median: float = MEDIAN_SECONDS) -> float:
    """A log-normal time that the design fixes, but that nothing can predict from it."""
    rng = np.random.default_rng(zlib.crc32(np.ascontiguousarray(x, dtype=float).tobytes()))
    return median * float(rng.lognormal(0, SIGMA))


@dataclass
class Run:
    """When each evaluation ended, its objectives (NaN if infeasible), and the workers' time."""

    ended: np.ndarray
    objectives: np.ndarray
    busy: float
    wall: float

    @property
    def utilization(self) -> float:
        return self.busy / (WORKERS * self.wall)

    def found(self, until: float = np.inf) -> np.ndarray:
        return self.objectives[(self.ended <= until) & ~np.isnan(self.objectives[:, 0])]


def feasible_objectives(batch: Any) -> np.ndarray:
    return np.where(batch.feasible[:, None], batch.objectives, np.nan)


class SimulatedWorkers:
    """A backend whose evaluations end on a simulated clock."""

    parallel, loading_seconds = WORKERS, 0.0

    def __init__(self, problem: of.Problem) -> None:
        self._problem, self.now, self._busy = problem, 0.0, 0.0
        self._finished: list[tuple[float, np.ndarray]] = []
        self._processor = time.process_time()

    def evaluate(self, x: np.ndarray, singly: bool) -> Pieces:
        return self.stream(all_at_once(x, list(np.arange(len(x))[:, None])))

    def stream(self, supply: Supply) -> Pieces:
        waiting: list[Any] = []
        running: list[Any] = []
        order = count()
        while True:
            if not waiting and len(running) < WORKERS:
                waiting = supply(WORKERS - len(running))
            self.now += time.process_time() - self._processor
            while waiting and len(running) < WORKERS:
                labels, x = waiting.pop(0)
                job = (self.now + duration(x), next(order), labels, self._problem.evaluator(x))
                heapq.heappush(running, job)
            self._processor = time.process_time()
            if not running:
                return
            self.now = max(self.now, running[0][0])
            while running and running[0][0] <= self.now:
                ended, _, labels, batch = heapq.heappop(running)
                self._busy += duration(batch.x)
                self._finished.append((ended, feasible_objectives(batch)[0]))
                yield labels, batch, duration(batch.x)

    def run(self) -> Run:
        ended, objectives = map(np.array, zip(*self._finished, strict=True))
        return Run(ended, objectives, self._busy, self.now)


def simulated(problem: of.Problem, seed: int, asynchronous: bool) -> Run:
    workers = SimulatedWorkers(problem)
    with mock.patch("optfw.run.optimize.open_backend", lambda *_: nullcontext(workers)):
        of.optimize(problem, budget=BUDGET, seed=seed, initial=[], asynchronous=asynchronous)
    return workers.run()


def serial(problem: of.Problem, seed: int) -> Run:
    batch = of.optimize(problem, budget=BUDGET, seed=seed, initial=[]).rows.batch
    return Run(np.zeros(len(batch)), feasible_objectives(batch), 0.0, 1.0)


def new_study(problem: of.Problem, seed: int) -> optuna.Study:
    """Optuna's default sampler, TPE, which steers clear of running trials."""
    directions = ["minimize"] * len(problem.objectives)
    return optuna.create_study(directions=directions, sampler=optuna.samplers.TPESampler(seed=seed))


def suggest(trial: optuna.Trial, problem: of.Problem) -> np.ndarray:
    space, x = problem.space, []
    for k, (name, low, high) in enumerate(zip(space.names, space.lower, space.upper, strict=True)):
        if space.is_choice[k]:
            x.append(trial.suggest_categorical(name, range(int(high) + 1)))
        elif space.is_real[k]:
            x.append(trial.suggest_float(name, low, high, log=space.variables[k].log))
        else:
            x.append(trial.suggest_int(name, int(low), int(high)))
    return np.array([x], dtype=float)


def values(trial: optuna.Trial, problem: of.Problem, batch: Any) -> list[float]:
    for name, margin in zip(problem.constraints, batch.margins[0], strict=True):
        trial.set_constraint(name, float(np.nan_to_num(-margin, nan=1.0)))
    return batch.objectives[0].tolist()


def simulated_optuna(problem: of.Problem, seed: int, seconds: float) -> Run:
    """Eight jobs that each take a new trial when theirs has ended, for so many seconds."""
    study, workers, trials = new_study(problem, seed), SimulatedWorkers(problem), []

    def supply(free: int) -> list[Any]:
        new = [study.ask() for _ in range(free if workers.now < seconds else 0)]
        trials.extend(new)
        return [(np.array([trial.number]), suggest(trial, problem)) for trial in new]

    for (number,), batch, _ in workers.stream(supply):
        study.tell(trials[number], values(trials[number], problem, batch))
    return workers.run()


def sleeping_model(name: str, median: float, **design: Any) -> dict[str, Any]:
    problem = of.get_problem(name)
    x = problem.space.encode({key: [design[key]] for key in problem.space.names})
    outputs = {key: column[0] for key, column in problem.evaluator(x).outputs.items()}
    time.sleep(seconds := duration(x, median))
    return outputs | {"ended": time.time(), "slept": seconds}


def real(name: str, asynchronous: bool, median: float = MEDIAN_SECONDS) -> Run:
    """A journalled run. Its wall time includes the start of the workers."""
    quick = of.get_problem(name)
    model = partial(sleeping_model, name, median)
    problem = quick.replace(model=model, vectorized=False, returns=None, baselines={})
    with tempfile.TemporaryDirectory() as out:
        start = time.time()
        result = of.optimize(
            problem, budget=BUDGET, workers=WORKERS, asynchronous=asynchronous, out=out
        )
        wall = time.time() - start
    batch = result.rows.batch
    ended, busy = batch.outputs["ended"] - start, np.nansum(batch.outputs["slept"])
    return Run(ended, feasible_objectives(batch), busy, wall)


def real_optuna(name: str, seconds: float) -> Run:
    problem, finished, start = of.get_problem(name), [], time.time()

    def objective(trial: optuna.Trial) -> list[float]:
        batch = problem.evaluator(x := suggest(trial, problem))
        time.sleep(duration(x))
        finished.append((time.time() - start, feasible_objectives(batch)[0], duration(x)))
        return values(trial, problem, batch)

    new_study(problem, 0).optimize(objective, timeout=seconds, n_jobs=WORKERS)
    ended, objectives, slept = map(np.array, zip(*finished, strict=True))
    return Run(ended, objectives, slept.sum(), time.time() - start)


def gap_meter(name: str, runs: Iterator[Run]) -> Callable[[np.ndarray], float]:
    """The share of the hypervolume that is missed, of a long search and all these runs together."""
    long = of.optimize(name, "evolve", budget=30_000).rows.batch
    reference = ReferenceFront.of(
        np.vstack([long.objectives[long.feasible], *(run.found() for run in runs)])
    )
    return lambda found: 1 - reference.hypervolume(found) / reference.hypervolume(reference.best)


def on_real_workers(name: str = "pymoo:welded_beam") -> None:
    ours = real(name, asynchronous=True)
    runs = {"asynchronous": ours, "in batches": real(name, asynchronous=False)}
    runs["Optuna, 8 jobs"] = real_optuna(name, ours.wall)
    gap = gap_meter(name, iter(runs.values()))
    header(name, "utilization", "wall time (s)", f"evaluations in {ours.wall:.0f} s", "gap by then")
    for label, run in runs.items():
        done = int((run.ended <= ours.wall).sum())
        row(label, f"{run.utilization:.0%}", round(run.wall), done, gap(run.found(ours.wall)))


def with_a_slow_model(name: str = "pymoo:welded_beam") -> None:
    """Starting the workers and choosing designs weigh less beside longer evaluations."""
    run = real(name, asynchronous=True, median=SLOW_MEDIAN_SECONDS)
    header(name, "utilization", "wall time (s)", "first result after (s)")
    row("asynchronous", f"{run.utilization:.0%}", round(run.wall), round(np.nanmin(run.ended)))


def on_a_simulated_clock() -> None:
    """Medians over the seeds. The first three gaps are at the asynchronous run's wall time."""
    titles = (
        "asynchronous",
        "in batches",
        "Optuna",
        "serial, whole budget",
        "batches, whole budget",
    )
    header("problem", "utilization", "in batches", *(f"gap: {t}" for t in titles), "seeds won")
    for name in PROBLEMS:
        problem, seeds = of.get_problem(name), []
        for seed in range(SEEDS):
            ours = simulated(problem, seed, asynchronous=True)
            peer = simulated_optuna(problem, seed, ours.wall)
            seeds.append((ours, simulated(problem, seed, False), peer, serial(problem, seed)))
        gap = gap_meter(name, (run for runs in seeds for run in runs))
        gaps = np.array(
            [
                [*(gap(r.found(a.wall)) for r in (a, b, peer)), gap(one.found()), gap(b.found())]
                for a, b, peer, one in seeds
            ]
        )
        shares = [f"{np.median([runs[k].utilization for runs in seeds]):.0%}" for k in (0, 1)]
        won = int((gaps[:, 0] < gaps[:, 1:3].min(axis=1)).sum())
        row(name, *shares, *np.median(gaps, axis=0).tolist(), f"{won} of {SEEDS}")


if __name__ == "__main__":
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
    modes = {"real": on_real_workers, "slow": with_a_slow_model, "simulated": on_a_simulated_clock}
    modes[sys.argv[1]]()
