"""Evaluation in local worker processes, where a crash or a hang fails one design alone."""

from collections import deque
from collections.abc import Callable
from functools import partial

import numpy as np

from optfw.evaluation.backends.pool import Lost, Pool
from optfw.evaluation.backends.serial import Pieces, Supply, all_at_once, halves, timed_evaluation
from optfw.evaluation.backends.serialization import deserialize, serialize, tasks
from optfw.evaluation.batch import Batch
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
        for (labels, x), answer in self._pool.run(waiting, lambda job: job[1]):
            unfinished -= 1
            if not isinstance(answer, Lost):
                yield labels, *answer
            elif len(x) > 1:  # halve it until the culprit stands alone
                waiting.extendleft(halves((labels, x)))
                unfinished += 2
            else:
                yield labels, self._problem.evaluator.failure(x, answer.cause), answer.seconds
            # Results that are there already come first: the next designs may take long to choose.
            if unfinished < self.parallel and not self._pool.has_answer():
                waiting.extend(jobs := supply(self.parallel - unfinished))
                unfinished += len(jobs)

    def close(self) -> None:
        self._pool.close()


def _load(payload: bytes) -> Callable[[np.ndarray], tuple[Batch, float]]:
    return partial(timed_evaluation, deserialize(payload))
