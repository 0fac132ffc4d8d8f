"""The main job: search a problem."""

import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import Any

from optfw.drivers.registry import DEFAULT_DRIVER
from optfw.errors import InputError, Interrupted, OptfwError
from optfw.evaluation.backends import open_backend
from optfw.evaluation.backends.serial import Serial
from optfw.evaluation.problem import Problem
from optfw.models.external.command import Command
from optfw.registry.problems import as_problem
from optfw.run.dispatch import evaluate_rounds
from optfw.run.health import BrokenModel
from optfw.run.recorder import Recorder
from optfw.run.result import Result
from optfw.run.settings import Settings, make_settings
from optfw.run.stopping.rules import check_rules
from optfw.storage.reuse.argument import Reuse
from optfw.storage.wording import worded_as_stored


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
    max_time: float | str | None = None,
    stop_when: str | None = None,
    patience: int | None = None,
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
        max_time: seconds, or a quantity such as "8 h", after which this call starts no more
            evaluations. Those at work finish, and the same call again goes on.
        stop_when: a condition such as "mass <= 5". The run ends once a feasible design meets it.
        patience: the run ends after this many evaluations without real gain.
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
    problem = worded_as_stored(as_problem(problem), [out])
    settings = make_settings(
        problem, driver, budget, seed, batch_size, initial, same_model, asynchronous, reuse
    )
    model = settings.problem.model
    if out is None and isinstance(model, Command) and model.keep != "failed":
        warnings.warn(f'keep = "{model.keep}" keeps nothing without `out`', stacklevel=2)
    return run_search(
        replace(settings, stop=check_rules(settings.problem, max_time, stop_when, patience)),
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
            evaluate_rounds(recorder, backend)
        except KeyboardInterrupt:
            raise Interrupted(recorder.close("interrupted", best_effort=True)) from None
        except BaseException as error:
            state = "stopped" if isinstance(error, BrokenModel) else "interrupted"
            result = recorder.close(state, best_effort=True)
            if isinstance(error, OptfwError):
                error.result = result
            raise
        return recorder.close("finished")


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
