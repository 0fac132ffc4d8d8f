"""What a backend is, and the one that evaluates in this process."""

import time
from collections.abc import Callable, Generator
from dataclasses import replace
from typing import Protocol

import numpy as np

from optfw.evaluation.batch import Batch
from optfw.evaluation.gradient import GradientCall, GradientRequest
from optfw.evaluation.problem import Problem
from optfw.models.solver_folders import collecting

# Positions among the designs handed in, their results, and the model's seconds.
Pieces = Generator[tuple[np.ndarray, Batch, float], None, None]
# Positions among the designs handed in, and what `gradient` gave there.
Gradients = Generator[tuple[int, GradientCall], None, None]
Answer = tuple[Batch, float] | GradientCall
# Designs to evaluate in one call: a label for each, and their rows.
Job = tuple[np.ndarray, np.ndarray]
# Gives jobs for up to so many free workers. None, while no job is running, is the end.
Supply = Callable[[int], list[Job]]

# Without a journal, quick designs are taken in groups; Ctrl-C then drops about this much work.
_SECONDS_A_GROUP = 0.01


class Backend(Protocol):
    """Evaluates designs. `parallel` is how many it can work on at once."""

    parallel: int

    @property
    def loading_seconds(self) -> float:
        """The time that its workers took to start and load the model, added up, where known."""

    def stream(self, supply: Supply) -> Pieces:
        """Keep every worker busy with jobs from `supply`; yield results by label as they finish."""

    def evaluate(self, x: np.ndarray, singly: bool) -> Pieces:
        """Yield results as they finish; with `singly`, each call of the model by itself."""

    def differentiate(self, x: np.ndarray) -> Gradients:
        """Call the problem's `gradient` at each design, and yield the calls as they finish."""

    def close(self) -> None:
        """Stop whatever it started."""


def timed_evaluation(problem: Problem, x: np.ndarray) -> tuple[Batch, float]:
    """The results of some designs, and the seconds that they took."""
    start = time.perf_counter()
    return problem.evaluator(x), time.perf_counter() - start


def evaluation_with_files(problem: Problem, x: np.ndarray) -> tuple[Batch, float]:
    """As `timed_evaluation`. A lone design brings its solver's folder, if that is to be kept."""
    if len(x) > 1:
        return timed_evaluation(problem, x)
    with collecting() as collector:
        batch, seconds = timed_evaluation(problem, x)
    packed = collector.packed(bool(batch.errors))
    return replace(batch, files=packed) if packed else batch, seconds


def gradient_at(problem: Problem, request: GradientRequest) -> GradientCall:
    """One call of the problem's `gradient`."""
    return problem.gradient_caller(request.x) if problem.gradient_caller else GradientCall()


def answer(problem: Problem, question: np.ndarray | GradientRequest) -> Answer:
    """What a worker does with its task."""
    if isinstance(question, GradientRequest):
        return gradient_at(problem, question)
    return evaluation_with_files(problem, question)


def all_at_once(x: np.ndarray, tasks: list[np.ndarray]) -> Supply:
    """The supply of a whole batch, labelled by position, and then of nothing more."""
    batches = iter([[(task, x[task]) for task in tasks]])
    return lambda free: next(batches, [])


def halves(job: Job) -> list[Job]:
    """A job in two parts, to find the design that kills its worker."""
    return [(job[0][part], job[1][part]) for part in np.array_split(np.arange(len(job[0])), 2)]


class Serial:
    """Evaluates in the calling process."""

    parallel = 1
    loading_seconds = 0.0

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._group = 1

    def evaluate(self, x: np.ndarray, singly: bool) -> Pieces:
        start = 0
        while start < len(x):
            size = len(x) if self._problem.vectorized else 1 if singly else self._group
            stop = min(start + size, len(x))
            evaluate = evaluation_with_files if singly else timed_evaluation
            batch, seconds = evaluate(self._problem, x[start:stop])
            affordable = int(_SECONDS_A_GROUP * len(batch) / max(seconds, 1e-9))
            self._group = max(1, min(2 * self._group, affordable))
            yield np.arange(start, stop), batch, seconds
            start = stop

    def stream(self, supply: Supply) -> Pieces:
        while jobs := supply(1):
            for labels, x in jobs:
                yield labels, *evaluation_with_files(self._problem, x)

    def differentiate(self, x: np.ndarray) -> Gradients:
        for row, design in enumerate(x):
            yield row, gradient_at(self._problem, GradientRequest(design))

    def close(self) -> None:
        pass
