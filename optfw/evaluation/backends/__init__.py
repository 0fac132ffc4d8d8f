"""Where designs are evaluated: in this process, in worker processes, or on an executor."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

from optfw.errors import InputError, check_count, located
from optfw.evaluation.backends.serial import Backend, Serial
from optfw.evaluation.problem import Problem
from optfw.models.protocol import as_model
from optfw.problem.units import to_unit
from optfw.problem.variables import is_number


@contextmanager
def open_backend(
    problem: Problem, workers: int | None, scheduler: Any, timeout: float | str | None
) -> Iterator[Backend]:
    """The backend for these arguments of `optimize`. Closing it leaves no process behind."""
    if workers is not None:
        workers = check_count("workers", workers)
    if isinstance(timeout, str):
        with located("timeout"):
            timeout = float(to_unit(timeout, "s"))
    if timeout is not None and not (is_number(timeout) and 0 < timeout < float("inf")):
        raise InputError(f"timeout must be a positive number of seconds, not {timeout!r}")
    if scheduler is None:
        as_model(problem.model).prepare()
    backend: Backend
    if scheduler is not None:
        from optfw.evaluation.backends.executor import open_executor

        backend = open_executor(problem, scheduler, workers, timeout)
    elif workers is not None or timeout is not None:
        from optfw.evaluation.backends.local import InWorkers

        backend = InWorkers(problem, workers or 1, timeout)
    else:
        backend = Serial(problem)
    with closing(backend):
        yield backend
