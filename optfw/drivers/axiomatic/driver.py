"""The axiomatic driver: it serves several adjustments side by side through ask and tell."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from optfw.axiomatic.estimation import MatrixEstimator
from optfw.axiomatic.steps import Point, Procedure, default_fd_step, differentiate
from optfw.drivers.axiomatic.history import History
from optfw.drivers.axiomatic.initial_sample import combinations, every_design, initial_sample
from optfw.drivers.axiomatic.tracing import FrontTracer
from optfw.drivers.contract import Batch, Driver, Search, Task
from optfw.drivers.orders import refuse_orders
from optfw.errors import InputError
from optfw.evaluation.calling import ModelOutputs
from optfw.evaluation.problem import Problem
from optfw.problem.axioms import check_threshold
from optfw.problem.variables import is_number

_MOST_INTERLEAVED = 16
_FREE_PER_EVALUATION = 10  # inadmissible designs that it may look at
_MOST_ENUMERATED = 100_000


@dataclass(frozen=True)
class Axiomatic(Driver):
    """Reads the design matrix, then adjusts the variables to targets along the front.

    Args:
        threshold: the relative coupling that counts as zero; by default the problem's own.
        resolution: the share of the front's extent that is too small a gain to go on for.

    >>> import optfw as of
    >>> of.optimize("spring", Axiomatic(resolution=0.01), budget=100).front.empty
    False
    """

    name = "axiomatic"
    plans_by_budget = True
    ends_by_itself = True

    threshold: float | None = None
    resolution: float = 0.001

    def __post_init__(self) -> None:
        if self.threshold is not None:
            check_threshold(self.threshold)
        if not is_number(self.resolution) or not 0 < self.resolution < 1:
            raise InputError(f"resolution must be between 0 and 1, not {self.resolution!r}")

    def default_budget(self, problem: Problem) -> int:
        return (500 if problem.vectorized else 100) * (min(problem.space.dimension, 19) + 1)

    def start(self, task: Task) -> Search:
        refuse_orders(self, task)
        return _AxiomaticSearch(self, task)


class _AxiomaticSearch(Search):
    def __init__(self, options: Axiomatic, task: Task) -> None:
        problem = task.problem
        self._task = task
        self._budget = options.default_budget(problem) if task.budget is None else task.budget
        self._estimator = MatrixEstimator(problem, options.threshold or problem.axioms.threshold)
        self._history = History(
            task.space, len(problem.objectives), self._estimator.requirements, options.resolution
        )
        self._tracer = FrontTracer(
            task, self._history, self._estimator, self._budget, options.resolution
        )
        self._findings: list[str] = []
        self._rounds = self._plan()
        self._waiting = np.empty((0, task.space.dimension))
        self.batch_size = 4096
        self._free = _FREE_PER_EVALUATION * self._budget

    def ask(self, n: int) -> np.ndarray:
        while not len(self._waiting):
            if (wanted := next(self._rounds, None)) is None:
                break
            unseen = {x.tobytes(): x for x in wanted if x.tobytes() not in self._history.points}
            self._waiting = np.array(list(unseen.values())).reshape(len(unseen), wanted.shape[1])
            self._judge_inadmissible()
        return self._waiting[:n].copy()

    def _judge_inadmissible(self) -> None:
        """Answer the designs that would never reach the model, so that they cost no budget.

        They are not repaired, as an adjustment needs its very steps and learns from the margins.
        """
        problem = self._task.problem
        broken = ~self._task.admissible(self._waiting)
        if broken.any() and not problem.vectorized and self._free > 0 and self._history.points:
            x, self._waiting = self._waiting[broken], self._waiting[~broken]
            self._history.add(problem.evaluator.judge(problem.space.decode(x), x, ModelOutputs()))
            self._free -= len(x)

    def tell(self, batch: Batch) -> None:
        self._history.add(batch)
        self._waiting = self._waiting[len(batch) :]

    def learn(self, batch: Batch) -> None:
        self._history.add(batch.take(np.flatnonzero(~np.isnan(batch.x).any(axis=1))))

    def notes(self) -> list[str]:
        tally, notes = self._tracer.tally, list(self._findings)
        counts = [
            (tally["sequential"], "to targets one requirement at a time"),
            (tally["joint"], "to targets with coupled requirements solved jointly"),
            (tally["improved"], "with all parameters together, up to the constraints"),
            (tally["levels"], "to other levels or options"),
        ]
        if made := [f"{number:,} {how}" for number, how in counts if number]:
            notes.append(f"Adjustments begun: {'; '.join(made)}.")
        if self._tracer.settled:
            notes.append("The search ended when further adjustments no longer moved the front.")
        return notes

    def _plan(self) -> Iterator[np.ndarray]:
        """The designs wanted, round by round. All of a round are known before the next."""
        task, space = self._task, self._task.space
        seeds = list(self._history.points.values())
        one_matrix = int((~space.is_choice).sum()) + 1
        enumerated = space.size <= min(self._budget + len(seeds), _MOST_ENUMERATED)
        if self._budget < 2 * one_matrix and not enumerated:
            self._findings.append(
                f"Adjusting a design needs a budget of at least {2 * one_matrix}, so the designs "
                "were only spread over the space."
            )
            yield initial_sample(task, max(self._budget, 1))
        else:
            wanted = max(8 * one_matrix, 4 * combinations(task), self._budget // 40)
            yield initial_sample(task, max(int(min(wanted, self._budget / 4, space.size / 4)), 1))
        self._history.measure_spread()
        known = list(self._history.points.values())
        self._estimator.note_ranges(known)
        yield from self._interleave(iter([self._examine(seeds, known)]), 1)
        if enumerated:
            self._findings.append("The space is small enough to list, so no targets were needed.")
            yield every_design(task)
        else:
            starts = sorted(known, key=lambda point: point.violation)[:1000]
            lanes = min(self._budget // (150 * one_matrix), _MOST_INTERLEAVED)
            yield from self._interleave(self._tracer.adjustments(starts), max(lanes, 1))

    def _examine(self, seeds: list[Point], known: list[Point]) -> Procedure[object]:
        """Put the design matrix into words: at the first seed, or at the best sampled design."""
        if not self._estimator.parameters:
            self._findings.append("No variable is numeric, so there is no design matrix.")
            return None
        candidates = seeds[:1] + sorted(known, key=lambda point: point.violation)
        point = next((p for p in candidates if not np.isnan(p.requirements).any()), None)
        if point is None:
            self._findings.append("No sampled design had all its requirements defined.")
            return None
        slopes = yield from differentiate(
            self._task.space, point, self._estimator.parameters, default_fd_step(self._task.problem)
        )
        place = "first design given" if seeds and point is seeds[0] else "least violating design"
        if place.startswith("least") and point.violation == 0:
            place = "first feasible design"
        first, *others = self._estimator.verdict(point, slopes)
        self._findings += [f"At the {place}, {first[0].lower()}{first[1:]}", *others]
        return None

    def _interleave(
        self, procedures: Iterator[Procedure[object]], lanes: int
    ) -> Iterator[np.ndarray]:
        """Advance several procedures by one request a round, so that they share a batch."""
        running: list[tuple[Procedure[object], np.ndarray]] = []
        while True:
            while len(running) < lanes and (procedure := next(procedures, None)) is not None:
                if (request := next(procedure, None)) is not None:
                    running.append((procedure, request))
            if not running:
                return
            # A step may switch a variable off, and the design is then known by its valid form.
            running = [(procedure, self._task.space.snap(x)) for procedure, x in running]
            yield np.vstack([request for _, request in running])
            served, running = running, []
            for procedure, request in served:
                try:
                    answer = [self._history.points[x.tobytes()] for x in request]
                    running.append((procedure, procedure.send(answer)))
                except StopIteration:
                    pass
