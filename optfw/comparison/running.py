"""Every driver on every problem with every seed, here or in worker processes."""

import re
import shutil
import sys
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from optfw.comparison.compared_run import ComparedRun, check_comparable, repeated
from optfw.comparison.same_model import check_stored_runs
from optfw.comparison.workers import in_workers
from optfw.drivers.contract import Driver, Task
from optfw.drivers.registry import describe_driver
from optfw.errors import InputError, ModelError, located
from optfw.evaluation.problem import Problem
from optfw.run.optimize import run_search
from optfw.run.settings import Settings, make_settings
from optfw.storage.wording import worded_as_stored

_LONGEST_FOLDER_NAME = 120


@dataclass(frozen=True)
class _Job:
    labels: tuple[str, str]
    plan: Settings
    budget: int
    folder: Path | None

    def __str__(self) -> str:
        return f"{self.labels[1]} on {self.labels[0]}"

    def __call__(self) -> tuple[ComparedRun, str]:
        """The run and, if the model's first evaluations all raised, that complaint."""
        complaint = ""
        try:
            result = run_search(self.plan, self.folder, progress=False)
        except ModelError as error:
            if error.result is None:
                raise
            result, complaint = error.result, str(error)
        return ComparedRun.of(*self.labels, result, self.budget), complaint


def make_runs(
    problems: Mapping[str, Problem],
    drivers: Mapping[str, Driver],
    budget: int,
    seeds: Sequence[int],
    out: Path | None,
    workers: int | None,
    progress: bool,
    same_model: bool,
) -> list[ComparedRun]:
    """The runs, by problem, driver and seed. A wrong pairing is refused before any is run."""
    for labels in (problems, drivers):
        if clash := repeated([folder_name(label).casefold() for label in labels]):
            raise InputError(f"two labels would share the folder {clash!r}; rename one")
    jobs: list[_Job] = []
    for problem_label, given in problems.items():
        stored = sorted((out / folder_name(problem_label)).glob("*/*")) if out else []
        problem = worded_as_stored(given, stored)
        for driver_label, driver in drivers.items():
            with located(f"{driver_label} on {problem_label}"):
                _check_pairing(problem, driver, budget)
            # Extending such a driver's run would not equal a run that had the budget all along.
            prefix = f"budget-{budget}-" if driver.plans_by_budget else ""
            place = out and out / folder_name(problem_label) / folder_name(driver_label)
            labels_of_job = (problem_label, driver_label)
            for seed in seeds:
                folder = place and place / f"{prefix}seed-{seed}"
                plan = make_settings(problem, driver, budget, seed, None, [], same_model)
                jobs.append(_Job(labels_of_job, plan, budget, folder))
    if out:
        jobs = _with_models_checked(jobs, out, in_worker=bool(workers))

    done: dict[int, tuple[ComparedRun, str]] = {}
    here = ((position, job()) for position, job in enumerate(jobs))
    with closing(in_workers(jobs, workers) if workers else here) as finishing:
        for position, outcome in finishing:
            done[position] = outcome
            if progress:
                _show(outcome[0], len(done), len(jobs))
    for label in problems:
        complaints = [complaint for run, complaint in done.values() if run.problem == label]
        if all(complaints):
            raise ModelError(f"{label}: {complaints[0]}")
    return [done[position][0] for position in range(len(jobs))]


def _with_models_checked(jobs: list[_Job], out: Path, in_worker: bool) -> list[_Job]:
    checks = {}
    for label in dict.fromkeys(job.labels[0] for job in jobs):
        plans = {job.folder: job.plan for job in jobs if job.folder and job.labels[0] == label}
        checks[label] = check_stored_runs(plans, out / folder_name(label), out, in_worker)
    return [replace(job, plan=replace(job.plan, model_check=checks[job.labels[0]])) for job in jobs]


def folder_name(label: str) -> str:
    """A label as the name of a folder on any system."""
    return re.sub(r"[^\w=+-]+", "-", label).strip("-")[:_LONGEST_FOLDER_NAME] or "unnamed"


def _check_pairing(problem: Problem, driver: Driver, budget: int) -> None:
    plan = make_settings(problem, driver, budget, 0, None, [])
    check_comparable(describe_driver(driver)["options"])
    if not problem.has_model:
        raise InputError("the problem has no model")
    if problem.space.dimension:
        driver.start(Task(problem, int(plan.designs), np.random.default_rng(0)))


def _show(run: ComparedRun, done: int, total: int) -> None:
    line = f"[{done}/{total}] {run.problem}, {run.driver}, seed {run.seed}"
    line = "".join(letter if letter.isprintable() else " " for letter in line)
    if sys.stderr.isatty():
        width = shutil.get_terminal_size().columns - 1  # Windows' old console has no escape codes
        print(f"\r{line:{width}.{width}}", end="\n" * (done == total), file=sys.stderr, flush=True)
    elif done == total or done % max(1, total // 20) == 0:
        print(line, file=sys.stderr, flush=True)
