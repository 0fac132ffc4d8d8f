"""Evaluation in local worker processes, where a crash or a hang fails one design alone."""

from collections import deque
from collections.abc import Callable
from functools import partial
from typing import cast

import numpy as np

from optfw.evaluation.backends.pool import Lost, Pool
from optfw.evaluation.backends.serial import (
    Answer,
    Gradients,
    Pieces,
    Supply,
    all_at_once,
    answer,
    halves,
)
from optfw.evaluation.backends.serialization import deserialize, serialize, tasks
from optfw.evaluation.batch import Batch
from optfw.evaluation.gradient import GradientCall, GradientRequest
from optfw.evaluation.problem import Problem


class InWorkers:
    """Evaluates in a pool of `parallel` processes, and kills a call that outlasts `timeout`."""

    def __init__(self, problem: Problem, parallel: int, timeout: float | None) -> None:
        self.parallel = parallel
        self._problem = problem
        self._pool = Pool(partial(_load, serialize(problem, with_sources=False)), parallel, timeout)

    @property
    def loading_seconds(self) -> float:
        return self._pool.loading_seconds

    def evaluate(self, x: np.ndarray, singly: bool) -> Pieces:
        return self.stream(all_at_once(x, tasks(self._problem, len(x), self.parallel)))

    def stream(self, supply: Supply) -> Pieces:
        waiting = deque(supply(self.parallel))
        unfinished = len(waiting)
        for (labels, x), reply in self._pool.run(waiting, lambda job: job[1]):
            unfinished -= 1
            if not isinstance(reply, Lost):
                yield labels, *cast("tuple[Batch, float]", reply)
            elif len(x) > 1:  # halve it until the culprit stands alone
                waiting.extendleft(halves((labels, x)))
                unfinished += 2
            else:
                yield labels, self._problem.evaluator.failure(x, reply.cause), reply.seconds
            # Results that are there already come first: the next designs may take long to choose.
            if unfinished < self.parallel and not self._pool.has_answer():
                waiting.extend(jobs := supply(self.parallel - unfinished))
                unfinished += len(jobs)

    def differentiate(self, x: np.ndarray) -> Gradients:
        for row, reply in self._pool.run(deque(range(len(x))), lambda k: GradientRequest(x[k])):
            if isinstance(reply, Lost):
                yield row, GradientCall({}, reply.cause, reply.seconds)
            else:
                yield row, cast("GradientCall", reply)

    def close(self) -> None:
        self._pool.close()


def _load(payload: bytes) -> Callable[[np.ndarray | GradientRequest], Answer]:
    return partial(answer, deserialize(payload))
