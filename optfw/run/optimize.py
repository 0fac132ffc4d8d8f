"""The main job: search a problem."""

import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from optfw.drivers.registry import DEFAULT_DRIVER
from optfw.errors import InputError, Interrupted, OptfwError
from optfw.evaluation.backends import open_backend
from optfw.evaluation.backends.serial import Backend, Job, Serial
from optfw.evaluation.problem import Problem
from optfw.run.base_loop import Round
from optfw.run.feasibility_filter import filter_feasible
from optfw.run.health import BrokenModel
from optfw.run.recorder import Recorder
from optfw.run.result import Result
from optfw.run.settings import Settings, make_settings
from optfw.storage.reuse.argument import Reuse
from optfw.storage.rows import Rows


def optimize(
    problem: Problem | str,
    driver: Any = DEFAULT_DRIVER,
    *,
    budget: int | None = None,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    initial: Any = None,
    batch_size: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    timeout: float | str | None = None,
    asynchronous: bool = False,
    retry_failed: bool = False,
    same_model: bool = False,
    progress: bool | None = None,
    reuse: Reuse = None,
) -> Result:
    """Search a problem for its Pareto front.

    Args:
        problem: a Problem, or the name of a registered one.
        driver: a name, a Driver, a pymoo algorithm or an Optuna sampler.
        budget: the most new evaluations to spend. By default the driver's; a grid has none.
        seed: the same seed gives the same result.
        out: a folder that journals the run. The same call again resumes it, and a larger budget
            extends it. Without one, nothing is written.
        initial: designs to evaluate first: baseline names, mappings, or a DataFrame such as an
            earlier front. By default the baselines that lie in the space; none for a grid.
        batch_size: how many designs the driver proposes at a time. Given one, the result does not
            depend on the number of workers.
        workers: evaluate in this many processes.
        scheduler: evaluate on a Dask cluster (its address or Client), or on any
            `concurrent.futures.Executor`, whose size `workers` then states.
        timeout: seconds, or a quantity such as "10 min", after which an evaluation is killed.
        asynchronous: give a free worker a new design at once, rather than wait for the slowest
            of a batch. The rows then depend on timing as well as on the seed.
        retry_failed: evaluate the failed designs of the stored run again.
        same_model: your word that the stored results still hold, after an edit that changes no
            result. The model's fingerprint is not compared, and no stored design is evaluated
            again. The run and its report record it.
        progress: show progress on stderr. By default, if that is a terminal.
        reuse: evaluations that are paid for already: a Result, a run folder, a table of designs
            with their outputs, or a list of those. They are judged under this problem, the driver
            learns them, and none is evaluated again. With `budget=0`, they are only judged.

    Raises:
        InputError: a wrong argument, or a folder that holds another run or another model's results.
        ModelError: the first evaluations all failed, or a design that had worked now fails.
        StorageError: the folder cannot be written.
        Interrupted: Ctrl-C, after the front so far has been written.

    An error that ends a run in progress has what was finished as its `result`.

    >>> import optfw as of
    >>> bar = of.Problem("bar", lambda d: {"area": d * d}, variables=[of.Real("d", 1, 3)],
    ...                  minimize="area")
    >>> of.optimize(bar, "grid", budget=5).front["d"].tolist()
    [1.0]
    """
    settings = make_settings(
        problem, driver, budget, seed, batch_size, initial, same_model, asynchronous, reuse
    )
    return run_search(
        settings,
        out,
        workers=workers,
        scheduler=scheduler,
        timeout=timeout,
        retry_failed=retry_failed,
        progress=progress,
    )


def run_search(
    settings: Settings,
    out: str | os.PathLike[str] | None,
    *,
    workers: int | None = None,
    scheduler: Any = None,
    timeout: float | str | None = None,
    retry_failed: bool = False,
    progress: bool | None = None,
) -> Result:
    """Carry out a search. The other arguments are those of `optimize`."""
    if not settings.problem.has_model and settings.budget != 0:
        raise InputError(
            f"problem {settings.problem.name!r} has no model; evaluate it through AskTell"
        )
    # Judging alone must work on a machine that lacks the solver.
    problem = settings.problem
    only_judges = settings.budget == 0 and settings.same_model and not retry_failed
    with (
        _ending_on_signals(),
        closing(Serial(problem))
        if only_judges
        else open_backend(problem, workers, scheduler, timeout) as backend,
    ):
        settings = replace(settings, parallel=backend.parallel)
        recorder = Recorder(settings, out, retry_failed, backend, announce=progress is not False)
        try:
            if progress or (progress is None and sys.stderr and sys.stderr.isatty()):
                recorder.show_progress()
            _evaluate_rounds(recorder, backend)
        except KeyboardInterrupt:
            raise Interrupted(recorder.close("interrupted", best_effort=True)) from None
        except BaseException as error:
            state = "stopped" if isinstance(error, BrokenModel) else "interrupted"
            result = recorder.close(state, best_effort=True)
            if isinstance(error, OptfwError):
                error.result = result
            raise
        return recorder.close("finished")


def _evaluate_rounds(recorder: Recorder, backend: Backend) -> None:
    problem = recorder.settings.problem
    can_filter = isinstance(backend, Serial) and problem.vectorized and not problem.robust
    recorder.watch(backend)
    for current in recorder.rounds():
        if recorder.settings.asynchronous:
            _keep_workers_busy(recorder, backend, current)
            continue
        if current.only_feasible and can_filter:
            recorder.add(*filter_feasible(problem, current.numbers, current.x))
            continue
        start = 0
        while start < len(current.x):
            # Serial takes quick designs in groups, which must not run past a health check.
            size = recorder.health.until_next_check if isinstance(backend, Serial) else None
            part = slice(start, start + (size or len(current.x)))
            _evaluate(recorder, backend, current.numbers[part], current.x[part])
            start = part.stop


def _evaluate(recorder: Recorder, backend: Backend, numbers: np.ndarray, x: np.ndarray) -> None:
    left = len(x)
    recorder.health.before_evaluating()
    with closing(backend.evaluate(x, recorder.journalled)) as pieces:
        for places, batch, seconds in pieces:
            recorder.add(Rows(numbers[places], batch), seconds)
            if left := left - len(places):
                recorder.health.before_evaluating()


def _keep_workers_busy(recorder: Recorder, backend: Backend, first: Round) -> None:
    """Evaluate a round, and with it a new design for each worker that becomes free."""
    size, health = recorder.settings.designs_a_job, recorder.health
    waiting = deque(_jobs(first, size))

    def supply(free: int) -> list[Job]:
        if health.awaits_verdict:
            return []
        health.before_evaluating()
        if len(waiting) < free:
            waiting.extend(_jobs(recorder.ask_ahead(size * (free - len(waiting))), size))
        jobs = [waiting.popleft() for _ in range(min(free, len(waiting)))]
        health.in_flight += sum(len(numbers) for numbers, _ in jobs)
        return jobs

    with closing(backend.stream(supply)) as pieces:
        for numbers, batch, seconds in pieces:
            health.in_flight -= len(numbers)
            recorder.add(Rows(numbers, batch), seconds)


def _jobs(designs: Round, size: int) -> list[Job]:
    starts = range(0, len(designs.x), size)
    return [(designs.numbers[k : k + size], designs.x[k : k + size]) for k in starts]


@contextmanager
def _ending_on_signals() -> Iterator[None]:
    """Treat a polite kill or a closed terminal like Ctrl-C, so that the run is tidied up."""
    numbers = [
        getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)
    ]
    in_main_thread = threading.current_thread() is threading.main_thread()
    taken = [n for n in numbers if in_main_thread and signal.getsignal(n) is signal.SIG_DFL]
    for number in taken:
        signal.signal(number, signal.default_int_handler)
    try:
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)
