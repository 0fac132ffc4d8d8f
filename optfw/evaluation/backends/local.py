"""Evaluation in local worker processes, where a crash or a hang fails one design alone."""

from collections import deque
from collections.abc import Callable
from functools import partial

import numpy as np

from optfw.evaluation.backends.pool import Lost, Pool
from optfw.evaluation.backends.serial import Pieces, timed_evaluation
from optfw.evaluation.backends.serialization import deserialize, serialize, tasks
from optfw.evaluation.batch import Batch
from optfw.evaluation.problem import Problem


class InWorkers:
    """Evaluates in a pool of `parallel` processes, and kills a call that outlasts `timeout`."""

    def __init__(self, problem: Problem, parallel: int, timeout: float | None) -> None:
        self.parallel = parallel
        self._problem = problem
        self._pool = Pool(partial(_load, serialize(problem, with_sources=False)), parallel, timeout)

    def evaluate(self, x: np.ndarray, singly: bool) -> Pieces:
        waiting = deque(tasks(self._problem, len(x), self.parallel))
        for task, answer in self._pool.run(waiting, lambda task: x[task]):
            if not isinstance(answer, Lost):
                yield task, *answer
            elif len(task) > 1:  # halve it until the culprit stands alone
                waiting.extendleft(np.array_split(task, 2))
            else:
                yield task, self._problem.evaluator.failure(x[task], answer.cause), answer.seconds

    def close(self) -> None:
        self._pool.close()


def _load(payload: bytes) -> Callable[[np.ndarray], tuple[Batch, float]]:
    return partial(timed_evaluation, deserialize(payload))
