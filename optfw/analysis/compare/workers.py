"""The runs of a comparison in worker processes."""

import os
import pickle
import threading
import time
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from typing import Any, TypeVar

import loky
import psutil

from optfw.errors import InputError, ModelError
from optfw.run.backends.shipping import pickled
from optfw.run.backends.worker import THREAD_VARIABLES

_Outcome = TypeVar("_Outcome")
_ONE_THREAD = dict.fromkeys(THREAD_VARIABLES, "1")


def in_workers(
    jobs: Sequence[Callable[[], _Outcome]], workers: int
) -> Generator[tuple[int, _Outcome], None, None]:
    """Each job's position and outcome, as it ends."""
    parcels = [_packed(job) for job in jobs]
    executor = loky.ProcessPoolExecutor(
        min(workers, len(jobs)), initializer=_begin, initargs=(os.getpid(),), env=_ONE_THREAD
    )
    finished = False
    try:
        positions = {executor.submit(_run, *parcel): k for k, parcel in enumerate(parcels)}
        for future in loky.as_completed(positions):
            yield positions[future], future.result()
        finished = True
    except loky.BrokenProcessPool as error:
        raise ModelError(
            "a worker process died; what was stored in a folder is safe, and the same call "
            "resumes it"
        ) from error
    finally:
        executor.shutdown(kill_workers=not finished)


def _packed(job: object) -> tuple[str, bytes]:
    try:
        return str(job), pickled(job)
    except Exception as error:
        raise _unsendable(str(job), error) from None


def _run(name: str, packed: bytes) -> Any:
    try:
        job = pickle.loads(packed)
    except Exception as error:
        raise _unsendable(name, error) from None
    return job()


def _unsendable(name: str, error: Exception) -> InputError:
    return InputError(f"{name} cannot be sent to a worker ({error}); compare without workers")


def _begin(coordinator: int) -> None:
    os.dup2(2, 1)  # the coordinator's stdout is for tables
    threading.Thread(target=_end_with, args=(coordinator, os.getppid()), daemon=True).start()


def _end_with(coordinator: int, parent: int) -> None:
    """Leave no worker holding a run's folder if the comparison is killed."""
    while psutil.pid_exists(coordinator) and os.getppid() == parent:
        time.sleep(0.5)
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            child.kill()
    os._exit(1)
