"""The runs of a comparison in worker processes."""

import pickle
from collections import deque
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from typing import Any, TypeVar

from optfw.errors import InputError, ModelError
from optfw.evaluation.backends.pool import Lost, Pool
from optfw.evaluation.backends.serialization import pickled

_Outcome = TypeVar("_Outcome")


def in_workers(
    jobs: Sequence[Callable[[], _Outcome]], workers: int
) -> Generator[tuple[int, _Outcome], None, None]:
    """Each job's position and outcome, as it ends."""
    parcels = [_packed(job) for job in jobs]
    with closing(Pool(_load, min(workers, len(jobs)))) as pool:
        for position, outcome in pool.run(deque(range(len(jobs))), parcels.__getitem__):
            if isinstance(outcome, Lost):
                raise ModelError(
                    f"a worker died in {jobs[position]}: {outcome.cause}; what was stored in a "
                    "folder is safe, and the same call resumes it"
                )
            yield position, outcome


def _packed(job: object) -> tuple[str, bytes]:
    try:
        return str(job), pickled(job)
    except Exception as error:
        raise _unsendable(str(job), error) from None


def _load() -> Callable[[tuple[str, bytes]], Any]:
    return _run


def _run(parcel: tuple[str, bytes]) -> Any:
    name, packed = parcel
    try:
        job = pickle.loads(packed)
    except Exception as error:
        raise _unsendable(name, error) from None
    return job()


def _unsendable(name: str, error: Exception) -> InputError:
    return InputError(f"{name} cannot be sent to a worker ({error}); compare without workers")
