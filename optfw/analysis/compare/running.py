"""Every driver on every problem with every seed, here or in worker processes."""

import os
import re
import sys
import threading
import time
from collections.abc import Generator, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from optfw.analysis.compare.trial import Trial, check_comparable, repeated
from optfw.drivers.contract import Driver, Task
from optfw.drivers.registry import describe_driver
from optfw.errors import InputError, ModelError, located
from optfw.problem.problem import Problem
from optfw.run.optimize import optimize
from optfw.run.plan import make_plan

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_LONGEST_FOLDER_NAME = 120

# Each job's position and outcome, as it ends.
_Finishing = Generator[tuple[int, tuple[Trial, str]], None, None]


@dataclass(frozen=True)
class _Job:
    labels: tuple[str, str]
    problem: Problem
    driver: Driver
    budget: int
    seed: int
    folder: Path | None

    def __call__(self) -> tuple[Trial, str]:
        """The trial and, if the model's first evaluations all raised, that complaint."""
        complaint = ""
        try:
            result = optimize(
                self.problem,
                self.driver,
                budget=self.budget,
                seed=self.seed,
                out=self.folder,
                initial=[],
                progress=False,
            )
        except ModelError as error:
            if error.result is None:
                raise
            result, complaint = error.result, str(error)
        return Trial.of(*self.labels, result, self.budget), complaint


def run_trials(
    problems: Mapping[str, Problem],
    drivers: Mapping[str, Driver],
    budget: int,
    seeds: Sequence[int],
    out: Path | None,
    workers: int | None,
    progress: bool,
) -> list[Trial]:
    """The trials, by problem, driver and seed. A wrong pairing is refused before any is run."""
    for labels in (problems, drivers):
        if clash := repeated([folder_name(label).casefold() for label in labels]):
            raise InputError(f"two labels would share the folder {clash!r}; rename one")
    jobs = []
    for problem_label, problem in problems.items():
        for driver_label, driver in drivers.items():
            with located(f"{driver_label} on {problem_label}"):
                _check_pairing(problem, driver, budget)
            # Extending such a driver's run would not equal a run that had the budget all along.
            prefix = f"budget-{budget}-" if driver.plans_by_budget else ""
            place = out and out / folder_name(problem_label) / folder_name(driver_label)
            labels_of_job = (problem_label, driver_label)
            for seed in seeds:
                folder = place and place / f"{prefix}seed-{seed}"
                jobs.append(_Job(labels_of_job, problem, driver, budget, seed, folder))

    done: dict[int, tuple[Trial, str]] = {}
    with closing(_in_workers(jobs, workers) if workers else _here(jobs)) as finishing:
        for position, outcome in finishing:
            done[position] = outcome
            if progress:
                _show(outcome[0], len(done), len(jobs))
    for label in problems:
        complaints = [complaint for trial, complaint in done.values() if trial.problem == label]
        if all(complaints):
            raise ModelError(f"{label}: {complaints[0]}")
    return [done[position][0] for position in range(len(jobs))]


def folder_name(label: str) -> str:
    """A label as the name of a folder on any system."""
    return re.sub(r"[^\w=+-]+", "-", label).strip("-")[:_LONGEST_FOLDER_NAME] or "unnamed"


def _check_pairing(problem: Problem, driver: Driver, budget: int) -> None:
    plan = make_plan(problem, driver, budget, 0, None, [])
    check_comparable(describe_driver(driver)["options"])
    if not problem.has_model:
        raise InputError("the problem has no model")
    if problem.space.dimension:
        driver.start(Task(problem, int(plan.designs), np.random.default_rng(0)))


def _here(jobs: list[_Job]) -> _Finishing:
    for position, job in enumerate(jobs):
        yield position, job()


def _in_workers(jobs: list[_Job], workers: int) -> _Finishing:
    import cloudpickle
    import loky

    for job in {job.labels: job for job in jobs}.values():
        try:
            cloudpickle.dumps(job)
        except Exception as error:
            raise InputError(
                f"{job.labels[1]} on {job.labels[0]} cannot be sent to a worker ({error}); "
                "compare without workers"
            ) from None
    executor = loky.ProcessPoolExecutor(
        min(workers, len(jobs)), initializer=_end_with, initargs=(os.getpid(),), env=_ONE_THREAD
    )
    finished = False
    try:
        positions = {executor.submit(job): position for position, job in enumerate(jobs)}
        for future in loky.as_completed(positions):
            yield positions[future], future.result()
        finished = True
    except loky.BrokenProcessPool as error:
        raise ModelError(
            "a worker process died, or could not load the model; what was stored in a folder is "
            "safe, and the same call resumes it"
        ) from error
    finally:
        executor.shutdown(kill_workers=not finished)


def _end_with(coordinator: int) -> None:
    """Leave no worker holding a run's folder if the comparison is killed."""
    import psutil

    parent = os.getppid()

    def watch() -> None:
        while psutil.pid_exists(coordinator) and os.getppid() == parent:
            time.sleep(0.5)
        for child in psutil.Process().children(recursive=True):
            with suppress(psutil.Error):
                child.kill()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _show(trial: Trial, done: int, total: int) -> None:
    line = f"[{done}/{total}] {trial.problem}, {trial.driver}, seed {trial.seed}"
    line = "".join(letter if letter.isprintable() else " " for letter in line)
    if sys.stderr.isatty():
        print(f"\r\x1b[K{line}", end="\n" * (done == total), file=sys.stderr, flush=True)
    elif done == total or done % max(1, total // 20) == 0:
        print(line, file=sys.stderr, flush=True)
