"""Local worker processes, started by loky, for designs and for the runs of a comparison.

loky's executor breaks as a whole when one worker dies, and cannot kill a single task. So each
worker is handled by itself here, and a crash or a hang concerns the one task that caused it.
"""

import math
import time
from collections import deque
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing import active_children
from multiprocessing.connection import Connection, wait
from threading import current_thread, main_thread
from typing import Any, Generic, TypeVar

from optfw.errors import InputError, ModelError
from optfw.evaluation.backends.worker import Message, Worker, stop
from optfw.models.process_tree import describe_exit

MOST_WORKERS = 512
# A model's own child can hold the pipe open after the worker has died.
_SECONDS_BETWEEN_CHECKS = 0.5
_FAILED_STARTS = 3
# Windows waits on at most 63 handles at once, and Python needs some of them itself.
_MOST_HANDLES = 60
_SECONDS_A_TURN = 0.005

Task = TypeVar("Task")
Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Lost:
    """Stands for the answer of a worker that died or ran out of time."""

    cause: str
    seconds: float


class Pool(Generic[Answer]):
    """Up to `parallel` workers, each started when it is first needed and replaced if it dies.

    Each worker calls `load` once, for the function that answers its questions. `load`, the
    questions and the answers travel by plain pickle. What either function raises is raised here.
    """

    def __init__(
        self,
        load: Callable[[], Callable[[Any], Answer]],
        parallel: int,
        timeout: float | None = None,
    ) -> None:
        if parallel > MOST_WORKERS:
            raise InputError(f"workers may be at most {MOST_WORKERS}; use a cluster for more")
        self._load, self._parallel, self._timeout = load, parallel, timeout
        self._workers: list[Worker] = []
        self._failed_starts = self._runs = 0
        self._loaded_seconds = 0.0
        self._own_trackers = [tracker for tracker in _trackers() if tracker._fd is None]

    def run(
        self, waiting: deque[Task], question: Callable[[Task], object]
    ) -> Generator[tuple[Task, Answer | Lost], None, None]:
        """Each task with its answer, as it ends.

        Between two answers the caller may add to `waiting`, or run one other task to its end. That
        task takes the worker that has just become free, and the busy ones are left alone.
        """
        busy = [worker for worker in self._workers if worker.task is not None]
        self._workers = [worker for worker in self._workers if worker not in busy]
        self._runs += 1
        try:
            self._hand_out(waiting, question)
            while waiting or any(worker.task is not None for worker in self._workers):
                runs = self._runs
                for worker in self._with_news():
                    task, answer = self._hear(worker)
                    if task is not None:
                        yield task, answer
                    self._hand_out(waiting, question)
                    if self._runs != runs:
                        break  # the caller's own task may have used up the other news
        finally:
            self._workers += busy

    @property
    def loading_seconds(self) -> float:
        """The time from the start of each worker until it was ready, added up."""
        now = time.monotonic()
        return self._loaded_seconds + sum(now - w.since for w in self._workers if not w.ready)

    def has_answer(self) -> bool:
        """Whether another task has ended, so that `run` yields again without waiting."""
        busy = [worker.connection for worker in self._workers if worker.task is not None]
        return bool(busy and _readable(busy, 0.0))

    def close(self) -> None:
        """Kill the workers, with whatever they started."""
        if self._workers:
            stop(self._workers)
            self._workers = []
        # loky starts two helpers that would outlive the run. Each waits for all who inherited its
        # pipe, so it can be stopped only when no other process has been started meanwhile.
        if not active_children() and current_thread() is main_thread():
            for tracker in self._own_trackers:
                with suppress(OSError):
                    tracker._stop()

    def _hand_out(self, waiting: deque[Task], question: Callable[[Task], object]) -> None:
        for worker in self._workers:
            if waiting and worker.ready and worker.task is None:
                try:
                    worker.connection.send(question(waiting[0]))
                except OSError:
                    continue  # it died while idle, which is no task's fault
                worker.task, worker.since = waiting.popleft(), time.monotonic()
        busy = sum(worker.task is not None for worker in self._workers)
        while len(self._workers) < min(self._parallel, busy + len(waiting)):
            self._workers.append(Worker(self._parallel))

    def _with_news(self) -> list[Worker]:
        """Wait for the workers that have answered, died or run out of time."""
        pause = min(_SECONDS_BETWEEN_CHECKS, *map(self._time_left, self._workers))
        talking = _readable([worker.connection for worker in self._workers], max(0.0, pause))
        return [
            worker
            for worker in self._workers
            if worker.connection in talking
            or self._time_left(worker) <= 0
            or not worker.process.is_alive()
        ]

    def _time_left(self, worker: Worker) -> float:
        if self._timeout is None or worker.task is None:
            return math.inf
        return worker.since + self._timeout - time.monotonic()

    def _hear(self, worker: Worker) -> tuple[Any, Any]:
        """The task that has ended, if one has, and its answer."""
        kind = content = None
        with suppress(EOFError, OSError):
            if worker.connection.poll():
                kind, content = worker.connection.recv()
            if kind is Message.STARTED:
                worker.connection.send(self._load)
                return None, None
        if kind is Message.RAISED and content is not None:
            raise content
        if kind is Message.READY:
            worker.ready, self._failed_starts = True, 0
            self._loaded_seconds += time.monotonic() - worker.since
            return None, None
        task, worker.task = worker.task, None
        if kind is Message.ANSWER:
            return task, content
        seconds = 0.0 if task is None else time.monotonic() - worker.since
        return task, Lost(self._bury(worker, seconds), seconds)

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


def _readable(connections: Sequence[Connection], seconds: float) -> Sequence[object]:
    """The connections that have something to read, however many are given."""
    if len(connections) <= _MOST_HANDLES:
        return wait(connections, seconds)
    deadline = time.monotonic() + seconds
    groups = [connections[k : k + _MOST_HANDLES] for k in range(0, len(connections), _MOST_HANDLES)]
    while True:
        ready = [connection for group in groups for connection in wait(group, 0)]
        if ready or time.monotonic() >= deadline:
            return ready
        time.sleep(_SECONDS_A_TURN)


def _trackers() -> list[Any]:
    from multiprocessing import resource_tracker as standard

    from loky.backend import resource_tracker as of_loky

    return [of_loky._resource_tracker, standard._resource_tracker]
