"""Feeding a run's rounds to a backend, as far as its health and its stop rules allow."""

from collections import deque
from contextlib import closing

import numpy as np

from optfw.evaluation.backends.serial import Backend, Job, Serial
from optfw.run.base_loop import Round
from optfw.run.feasibility_filter import filter_feasible
from optfw.run.recorder import Recorder
from optfw.storage.rows import Rows


def evaluate_rounds(recorder: Recorder, backend: Backend) -> None:
    """Evaluate until the run ends."""
    recorder.watch(backend)
    for current in recorder.rounds():
        if recorder.settings.asynchronous:
            _keep_workers_busy(recorder, backend, current)
        else:
            _evaluate_round(recorder, backend, current)


def _evaluate_round(recorder: Recorder, backend: Backend, current: Round) -> None:
    problem, serial = recorder.settings.problem, isinstance(backend, Serial)
    can_filter = current.only_feasible and serial and problem.vectorized and not problem.robust
    numbers, x = current.numbers, current.x
    while len(x) and not recorder.stopper.halts(int(numbers[0])):
        size = recorder.stopper.allowed(numbers)
        if can_filter and size == len(current.x):
            recorder.add(*filter_feasible(problem, numbers, x))
            return
        # Serial takes quick designs in groups, which must not run past a health check.
        size = min(size, (serial and recorder.health.until_next_check) or size)
        _evaluate(recorder, backend, numbers[:size], x[:size])
        numbers, x = numbers[size:], x[size:]


def _evaluate(recorder: Recorder, backend: Backend, numbers: np.ndarray, x: np.ndarray) -> None:
    left, stopper = len(x), recorder.stopper
    serial, started = isinstance(backend, Serial), 0

    def supply(free: int) -> list[Job]:
        nonlocal started
        if started == len(x) or stopper.is_out_of_time():
            return []
        places = np.arange(started, started := min(started + free, len(x)))
        return [(place, x[place]) for place in places[:, None]]

    recorder.health.before_evaluating()
    # Workers get one design at a time, so that those at work when the time ends can finish.
    singly = stopper.has_deadline and not serial and not recorder.settings.problem.vectorized
    results = backend.stream(supply) if singly else backend.evaluate(x, recorder.journalled)
    with closing(results) as pieces:
        for places, batch, seconds in pieces:
            recorder.add(Rows(numbers[places], batch), seconds)
            if left := left - len(places):
                if serial and stopper.is_out_of_time():
                    return
                recorder.health.before_evaluating()


def _keep_workers_busy(recorder: Recorder, backend: Backend, first: Round) -> None:
    """Evaluate a round, and with it a new design for each worker that becomes free."""
    size, health = recorder.settings.designs_a_job, recorder.health
    waiting = deque(_jobs(first, size))

    def supply(free: int) -> list[Job]:
        if health.awaits_verdict or recorder.stopper.halts():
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
