"""What a backend is, and the one that evaluates in this process."""

import time
from collections.abc import Generator
from typing import Protocol

import numpy as np

from optfw.evaluation.batch import Batch
from optfw.evaluation.problem import Problem

# Positions among the designs handed in, their results, and the model's seconds.
Pieces = Generator[tuple[np.ndarray, Batch, float], None, None]

# Without a journal, quick designs are taken in groups; Ctrl-C then drops about this much work.
_SECONDS_A_GROUP = 0.01


class Backend(Protocol):
    """Evaluates designs. `parallel` is how many it can work on at once."""

    parallel: int

    def evaluate(self, x: np.ndarray, singly: bool) -> Pieces:
        """Yield results as they finish; with `singly`, each call of the model by itself."""

    def close(self) -> None:
        """Stop whatever it started."""


def timed_evaluation(problem: Problem, x: np.ndarray) -> tuple[Batch, float]:
    """The results of some designs, and the seconds that they took."""
    start = time.perf_counter()
    return problem.evaluator(x), time.perf_counter() - start


class Serial:
    """Evaluates in the calling process."""

    parallel = 1

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._group = 1

    def evaluate(self, x: np.ndarray, singly: bool) -> Pieces:
        start = 0
        while start < len(x):
            size = len(x) if self._problem.vectorized else 1 if singly else self._group
            stop = min(start + size, len(x))
            batch, seconds = timed_evaluation(self._problem, x[start:stop])
            affordable = int(_SECONDS_A_GROUP * len(batch) / max(seconds, 1e-9))
            self._group = max(1, min(2 * self._group, affordable))
            yield np.arange(start, stop), batch, seconds
            start = stop

    def close(self) -> None:
        pass
