"""Evaluation in local worker processes, started by loky.

loky's executor breaks as a whole when one worker dies, and cannot kill a single task. So each
worker is handled by itself here, and a crash or a hang fails the one design that caused it.
"""

import time
from collections import deque
from multiprocessing import active_children
from multiprocessing.connection import wait
from threading import current_thread, main_thread
from typing import Any

import numpy as np

from optfw.errors import InputError, ModelError
from optfw.models.processes import describe_exit
from optfw.problem.batch import Batch
from optfw.problem.problem import Problem
from optfw.run.backends.serial import Pieces
from optfw.run.backends.shipping import ship, tasks
from optfw.run.backends.worker import READY, STARTED, Worker, stop

MOST_WORKERS = 512
# A model's own child can hold the pipe open after the worker has died.
_SECONDS_BETWEEN_CHECKS = 0.5
_FAILED_STARTS = 3


class Pool:
    """Up to `parallel` workers, each started when it is first needed and replaced if it dies."""

    def __init__(self, problem: Problem, parallel: int, timeout: float | None) -> None:
        if parallel > MOST_WORKERS:
            raise InputError(f"workers may be at most {MOST_WORKERS}; use a cluster for more")
        self.parallel = parallel
        self._problem, self._timeout = problem, timeout
        self._payload = ship(problem, with_sources=False)
        self._workers: list[Worker] = []
        self._failed_starts = 0
        self._own_trackers = [tracker for tracker in _trackers() if tracker._fd is None]

    def evaluate(self, x: np.ndarray, singly: bool) -> Pieces:
        waiting = deque(tasks(self._problem, len(x), self.parallel))
        self._hand_out(x, waiting)
        while waiting or any(worker.task is not None for worker in self._workers):
            for worker in self._with_news():
                piece = self._hear(worker, x, waiting)
                if piece:
                    yield piece
                self._hand_out(x, waiting)

    def close(self) -> None:
        if self._workers:
            stop(self._workers)
            self._workers = []
        # loky starts two helpers that would outlive the run. Each waits for all who inherited its
        # pipe, so it can be stopped only when no other process has been started meanwhile.
        if not active_children() and current_thread() is main_thread():
            for tracker in self._own_trackers:
                tracker._stop()

    def _hand_out(self, x: np.ndarray, waiting: deque[np.ndarray]) -> None:
        for worker in self._workers:
            if waiting and worker.ready and worker.task is None:
                try:
                    worker.connection.send(x[waiting[0]])
                except OSError:
                    continue  # it died while idle, which is no design's fault
                worker.task, worker.since = waiting.popleft(), time.monotonic()
        busy = sum(worker.task is not None for worker in self._workers)
        while len(self._workers) < min(self.parallel, busy + len(waiting)):
            self._workers.append(Worker(self.parallel))

    def _with_news(self) -> list[Worker]:
        """Wait for the workers that have answered, died or run out of time."""
        pause = min(_SECONDS_BETWEEN_CHECKS, *map(self._time_left, self._workers))
        talking = wait([worker.connection for worker in self._workers], max(0.0, pause))
        return [
            worker
            for worker in self._workers
            if worker.connection in talking
            or self._time_left(worker) <= 0
            or not worker.process.is_alive()
        ]

    def _time_left(self, worker: Worker) -> float:
        if self._timeout is None or worker.task is None:
            return np.inf
        return worker.since + self._timeout - time.monotonic()

    def _hear(
        self, worker: Worker, x: np.ndarray, waiting: deque[np.ndarray]
    ) -> tuple[np.ndarray, Batch, float] | None:
        try:
            message = worker.connection.recv() if worker.connection.poll() else None
            if message == STARTED:
                worker.connection.send_bytes(self._payload)
                return None
        except (EOFError, OSError):
            message = None
        if isinstance(message, InputError):
            raise message
        if message == READY:
            worker.ready, self._failed_starts = True, 0
            return None
        task, worker.task = worker.task, None
        if task is not None and message is not None:
            return task, message[0], message[1]
        seconds = time.monotonic() - worker.since
        cause = self._bury(worker, seconds if task is not None else 0.0)
        if task is not None and len(task) > 1:  # halve it until the culprit stands alone
            waiting.extendleft(np.array_split(task, 2))
        elif task is not None:
            return task, self._problem._evaluator.failure(x[task], cause), seconds
        return None

    def _bury(self, worker: Worker, seconds: float) -> str:
        """Remove a dead or overdue worker, and say what became of it."""
        overdue = self._timeout is not None and seconds >= self._timeout
        if not overdue:
            worker.process.join(_SECONDS_BETWEEN_CHECKS)  # to learn how it died
        stop([worker])
        self._workers.remove(worker)
        if overdue:
            return f"the evaluation timed out after {self._timeout:g} s"
        cause = f"the worker process {describe_exit(worker.process.exitcode)}"
        self._failed_starts += not worker.ready
        if self._failed_starts >= _FAILED_STARTS:
            raise ModelError(f"{cause} while it loaded the model")
        return cause


def _trackers() -> list[Any]:
    from multiprocessing import resource_tracker as standard

    from loky.backend import resource_tracker as of_loky

    return [of_loky._resource_tracker, standard._resource_tracker]
