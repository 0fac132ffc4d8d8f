"""Evaluation on a `concurrent.futures.Executor`, a Dask cluster among them."""

import os
import socket
import sys
import time
from collections import deque
from concurrent.futures import (
    FIRST_COMPLETED,
    Executor,
    Future,
    ThreadPoolExecutor,
    as_completed,
    wait,
)
from contextlib import closing, suppress
from functools import lru_cache
from typing import Any

import numpy as np

from optfw.errors import InputError, ModelError, OptfwError
from optfw.evaluation.backends.serial import (
    Answer,
    Backend,
    Gradients,
    Job,
    Pieces,
    Supply,
    all_at_once,
    answer,
    evaluation_with_files,
    gradient_at,
    halves,
)
from optfw.evaluation.backends.serialization import deserialize, serialize, tasks
from optfw.evaluation.backends.slurm import Slurm
from optfw.evaluation.batch import Batch
from optfw.evaluation.gradient import GradientCall, GradientRequest
from optfw.evaluation.problem import Problem
from optfw.models.protocol import as_model

_SECONDS_TO_CONNECT = 10
_SECONDS_BETWEEN_COUNTS = 2.0
_SECONDS_FOR_A_JOB_TO_END = 2.0


def open_executor(
    problem: Problem, scheduler: Any, workers: int | None, timeout: float | None
) -> Backend:
    """The backend for a SLURM queue, an Executor, or a Dask Client, cluster or address."""
    if isinstance(scheduler, Slurm):
        return OnSlurm(problem, scheduler, workers, timeout)
    if isinstance(scheduler, Executor):
        size = workers or getattr(scheduler, "_max_workers", None) or 1
        return OnExecutor(problem, scheduler, size, timeout)
    if hasattr(scheduler, "get_executor"):
        return OnDask(problem, scheduler, workers, timeout, own_client=False)
    address = getattr(scheduler, "scheduler_address", scheduler)
    if not isinstance(address, str) or not address:
        raise InputError(
            f"scheduler must be a Dask address or Client, or an Executor, not {scheduler!r}"
        )
    try:
        from distributed import Client
    except ImportError:
        raise InputError('a scheduler needs Dask: install optfw with the extra "cluster"') from None
    try:
        client = Client(address, set_as_default=False, timeout=_SECONDS_TO_CONNECT)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    try:
        return OnDask(problem, client, workers, timeout, own_client=True)
    except BaseException:
        client.close()
        raise


class OnExecutor:
    """Keeps one task with each worker, so that a dead worker casts doubt on no other design."""

    loading_seconds = 0.0

    def __init__(
        self, problem: Problem, executor: Executor, parallel: int, timeout: float | None
    ) -> None:
        self.parallel = parallel
        self._problem, self._executor = problem, executor
        self._call: tuple[Any, ...]
        if isinstance(executor, ThreadPoolExecutor) and timeout is None:
            as_model(problem.model).prepare()
            self._call = (answer, problem)
        else:
            self._call = (
                _evaluate_shipped,
                _python(),
                serialize(problem, with_sources=True),
                timeout,
            )

    def evaluate(self, x: np.ndarray, singly: bool) -> Pieces:
        return self.stream(all_at_once(x, tasks(self._problem, len(x), self._capacity())))

    def stream(self, supply: Supply) -> Pieces:
        waiting: deque[Job] = deque()
        running: dict[Future[Any], Job] = {}
        try:
            while True:
                if not waiting and (free := self._capacity() - len(running)) > 0:
                    waiting.extend(supply(free))
                while waiting and len(running) < self._capacity():
                    running[self._submit(waiting[0][1])] = waiting[0]
                    waiting.popleft()
                if not running:
                    return
                yield from self._collect(running, waiting)
        finally:
            for future in running:
                future.cancel()

    def differentiate(self, x: np.ndarray) -> Gradients:
        futures = {self._submit(GradientRequest(design)): row for row, design in enumerate(x)}
        try:
            for future in as_completed(futures):
                if (error := _error_of(future)) is None:
                    yield futures[future], future.result()
                elif type(error).__name__ == "KilledWorker":
                    yield futures[future], GradientCall({}, "every worker that tried it died")
                else:
                    raise _stopped(error)
        finally:
            for future in futures:
                future.cancel()

    def close(self) -> None:
        pass

    def _collect(self, running: dict[Future[Any], Job], waiting: deque[Job]) -> Pieces:
        """What finishes next. No finished future outlives this call.

        While one is held, Dask keeps its result, and computes it again if that worker dies.
        """
        done, _ = wait(running, _SECONDS_BETWEEN_COUNTS, FIRST_COMPLETED)
        # Results first: an error among them ends the run.
        for future in sorted(done, key=lambda f: _error_of(f) is not None):
            (labels, x), error = running.pop(future), _error_of(future)
            if error is None:
                batch, seconds = future.result()
                yield labels, batch, seconds
            elif type(error).__name__ != "KilledWorker":
                raise _stopped(error)
            elif len(x) > 1:
                waiting.extendleft(halves((labels, x)))
            else:
                cause = "every worker that tried this design died"
                yield labels, self._problem.evaluator.failure(x, cause), 0.0

    def _capacity(self) -> int:
        return self.parallel

    def _submit(self, x: np.ndarray | GradientRequest) -> Future[Any]:
        try:
            return self._executor.submit(*self._call, x)
        except Exception as error:
            raise _stopped(error) from None


class OnDask(OnExecutor):
    """Follows the size of the cluster, which may grow and shrink during the run."""

    def __init__(
        self,
        problem: Problem,
        client: Any,
        workers: int | None,
        timeout: float | None,
        own_client: bool,
    ) -> None:
        self._client, self._own_client, self._workers = client, own_client, workers
        self._threads, self._counted = 1, -np.inf
        _check_cluster(client)
        super().__init__(problem, client.get_executor(pure=False), self._capacity(), timeout)

    def close(self) -> None:
        if self._own_client:
            self._client.close()

    def _capacity(self) -> int:
        if self._workers is None and time.monotonic() - self._counted > _SECONDS_BETWEEN_COUNTS:
            try:
                self._threads = max(1, sum(self._client.nthreads().values()))
            except Exception as error:
                raise _stopped(error) from None
            self._counted = time.monotonic()
        return self._workers or self._threads


class OnSlurm(OnExecutor):
    """Owns its jobs, and cancels them when it is closed."""

    def __init__(
        self, problem: Problem, settings: Slurm, workers: int | None, timeout: float | None
    ) -> None:
        from optfw.evaluation.backends.slurm_executor import SlurmExecutor

        super().__init__(problem, SlurmExecutor(settings), workers or settings.jobs, timeout)

    def close(self) -> None:
        self._executor.shutdown()


def _error_of(future: Future[Any]) -> BaseException | None:
    return ModelError("a task was cancelled") if future.cancelled() else future.exception()


def _stopped(error: BaseException) -> BaseException:
    if isinstance(error, OptfwError | KeyboardInterrupt):
        return error
    return ModelError(f"the executor stopped working: {error!r}. What had finished is kept")


def _check_cluster(client: Any) -> None:
    """Refuse the workers on another Python before anything is evaluated."""
    try:
        workers = client.get_versions()["workers"]
    except Exception:
        return  # a worker left meanwhile; each task checks again
    for address, versions in workers.items():
        theirs = ".".join(versions["host"]["python"].split(".")[:2])
        if theirs != _python():
            raise _other_python(address, theirs, _python())


def _python() -> str:
    return f"{sys.version_info[0]}.{sys.version_info[1]}"


def _own_name() -> str:
    with suppress(KeyError, ValueError):
        return str(sys.modules["distributed"].get_worker().address)
    return f"on {socket.gethostname()}"


def _other_python(worker: str, theirs: str, ours: str) -> InputError:
    """A model travels as bytecode, which another Python would misread or crash on."""
    return InputError(
        f"the worker {worker} runs Python {theirs}, but this run uses Python {ours}; "
        f"start every worker with Python {ours}"
    )


_unshipped = lru_cache(maxsize=4)(deserialize)


def _evaluate_shipped(
    python: str, payload: bytes, timeout: float | None, x: np.ndarray | GradientRequest
) -> Answer:
    if python != _python():  # a worker that joined late, or one of another kind of executor
        raise _other_python(_own_name(), _python(), python)
    if isinstance(x, GradientRequest):
        return _gradient_within(_unshipped(payload), timeout, x)
    batch, seconds = _evaluate_within(_unshipped(payload), timeout, x)
    if "SLURM_JOB_ID" in os.environ and batch.failed.any():
        # A job that ends takes its processes with it one after the other. If the solver was first,
        # this worker must not live to report that as the design's failure.
        time.sleep(_SECONDS_FOR_A_JOB_TO_END)
    return batch, seconds


def _gradient_within(
    problem: Problem, timeout: float | None, request: GradientRequest
) -> GradientCall:
    if timeout is None:
        return gradient_at(problem, request)
    from optfw.evaluation.backends.local import InWorkers

    with closing(InWorkers(problem, 1, timeout)) as pool:
        return dict(pool.differentiate(request.x[None]))[0]


def _evaluate_within(problem: Problem, timeout: float | None, x: np.ndarray) -> tuple[Batch, float]:
    if timeout is None:
        return evaluation_with_files(problem, x)
    # Only a process of its own can be killed when time is up.
    from optfw.evaluation.backends.local import InWorkers

    with closing(InWorkers(problem, 1, timeout)) as pool:
        pieces = sorted(pool.evaluate(x, singly=True), key=lambda piece: piece[0][0])
    return Batch.join([batch for _, batch, _ in pieces]), sum(seconds for _, _, seconds in pieces)
