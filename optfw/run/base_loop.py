"""What both loops share: starting the driver, checking its proposals, and its time and notes."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any, ParamSpec, TypeVar

import numpy as np

from optfw.drivers.contract import Outside, Search, Task
from optfw.drivers.optimality import Optimality
from optfw.errors import InputError
from optfw.evaluation.batch import Batch
from optfw.problem.lattice import Lattice
from optfw.run.derivatives import Derivatives, Gradient
from optfw.run.evaluation_log import EvaluationLog
from optfw.run.noise.repeats import Repeats
from optfw.run.repair import Repair
from optfw.run.settings import Settings
from optfw.storage.rows import Rows, Snapshot

# A driver that proposes nothing new this many times in a row is helped with random designs.
PATIENCE = 10
# One that ends by itself is taken to be stuck after this many.
ENDLESS = 100_000
_LISTABLE = 2_000_000

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Round:
    """Designs to evaluate, with their evaluation numbers.

    With `only_feasible`, the infeasible ones need only be counted.
    """

    numbers: np.ndarray
    x: np.ndarray
    only_feasible: bool = False


Steps = Generator[Round, None, Any]


class BaseLoop(ABC):
    """Spends a budget: asks the driver, skips what is known, and tells the driver the results.

    `rounds()` yields what has to be evaluated. Each round is completed through `add`, in any order
    and in pieces of any size, before the next one is taken.
    """

    def __init__(self, settings: Settings, gradient: Gradient | None) -> None:
        self._gradient = gradient
        self._settings, self._space = settings, settings.problem.space
        self.driver_seconds = 0.0
        self._log = EvaluationLog(settings.problem)
        self._search: Search | None = None
        self._repeats: Repeats | None = None
        self._search_ends = settings.designs
        self._random_designs = 0
        self._region_is_used_up = False

    @property
    def size(self) -> float:
        """How many evaluations the run is expected to have at its end."""
        planned = (self._search and self._search.planned) or np.inf
        size = min(self._settings.designs, self._space.size, planned + self._before_search)
        return self._repeats.limit(int(size)) if self._repeats and size < np.inf else size

    @property
    def round_start(self) -> int:
        """How many evaluations the finished rounds have."""
        return self._log.count

    @abstractmethod
    def rounds(self) -> Steps:
        """Yield each round of the search."""

    @abstractmethod
    def add(self, rows: Rows) -> None:
        """Take in finished evaluations."""

    @abstractmethod
    def snapshot(self) -> Snapshot:
        """Everything finished so far."""

    def notes(self) -> list[str]:
        """What the driver and the loop have to say."""
        notes = list(self._search.notes()) if self._search else []
        if added := self._random_designs:
            notes.append(
                f"The driver kept repeating designs that were already evaluated, so {added:,} "
                "designs are random."
            )
        if self._space.size <= self._log.designs < self._settings.designs:
            notes.append(f"All {self._log.designs:,} designs of the space were evaluated.")
        elif self._region_is_used_up:
            notes.append("All designs that meet the constraints on inputs were evaluated.")
        return notes + self.derivatives.notes()

    def optimality(self) -> Optimality | None:
        """The driver's evidence of an optimum."""
        return self._search.optimality() if self._search else None

    def _start_search(self, inherited: int, initial: int, asynchronous: bool = False) -> None:
        """Give the driver the budget that so many earlier and initial designs leave."""
        settings, reused = self._settings, self._settings.provenance
        driver_seed, *own_seeds = np.random.SeedSequence([settings.seed, inherited]).spawn(4)
        self._rng, for_repair, for_check = map(np.random.default_rng, own_seeds)
        self._repair = Repair(settings.problem, settings.driver, inherited + initial, for_repair)
        self.derivatives = Derivatives(settings.problem, self._gradient, self._look_up, for_check)
        self._before_search = inherited
        left = settings.designs - inherited - initial
        if settings.problem.noisy:
            earlier = self._log.batch.x[:inherited]
            self._repeats = Repeats(
                settings.problem, settings.designs, inherited + initial, earlier
            )
            plan = settings.driver.ends_by_itself or settings.driver.ignores_results
            self._repeats.is_flexible = not plan and self._space.size > settings.designs
            left -= self._repeats.least if self._repeats.is_flexible else self._repeats.reserve
            self._search_ends = self._repeats.search_ends
        if left > 0 and self._space.dimension:
            task = Task(
                settings.problem,
                None if settings.budget is None else int(left),
                np.random.default_rng(driver_seed),
                settings.parallel,
                asynchronous,
                self.derivatives.jacobian,
                outside=Outside(reused.outside_designs, reused.outside) if reused else None,
            )
            self._search = self._timed(settings.driver.start, task)

    @property
    def _spent(self) -> int:
        return self._log.count

    def _batch_size(self, search: Search) -> int:
        return self._settings.batch_size or search.batch_size or self._settings.parallel

    def _checked(self, proposed: np.ndarray) -> np.ndarray:
        """What the driver returned, as rows of numbers."""
        x = np.asarray(proposed, dtype=float)
        if x.size == 0:
            return x.reshape(0, self._space.dimension)
        if x.ndim != 2 or x.shape[1] != self._space.dimension or not np.isfinite(x).all():
            raise InputError(
                f"driver {type(self._settings.driver).__name__}: ask() must return finite numbers "
                f"in the shape (rows, {self._space.dimension}); it returned the shape {x.shape}"
            )
        return x

    def _valid(self, search: Search, x: np.ndarray) -> np.ndarray:
        """The designs that are evaluated for these proposals, row for row."""
        if self._repeats and self._spent + len(x) >= self._search_ends:
            self._search_ends = self._timed(self._repeats.review, self._log.batch)
        return self._timed(self._repair, search, self._space.snap(x))

    def _look_up(self, x: np.ndarray) -> Batch:
        """The evaluations of these designs."""
        numbers, new = self._log.number(self._space.snap(np.asarray(x, dtype=float)))
        if len(new):
            raise InputError(
                f"driver {type(self._settings.driver).__name__}: jacobian() takes only designs "
                "that have been evaluated, as `batch.x` holds them"
            )
        return self._log.batch.take(numbers)

    def _unseen(self, count: int) -> np.ndarray:
        """Random designs that have not been evaluated; admissible ones, if there are such."""
        region = self._settings.problem.region
        x = region.spread(self._space.sample(8 * count + 64, self._rng), self._rng)
        new = self._log.number(x)[1]
        if len(new) < count and self._space.size <= _LISTABLE:
            x = self._rng.permutation(Lattice(self._space).every_design())
            if (inside := ~region.outside(x)).any():
                x = x[inside]
            new = self._log.number(x)[1]
            self._region_is_used_up = not len(new) and not inside.all()
        return x[new[:count]]

    def _timed(
        self,
        function: Callable[Arguments, Answer],
        *arguments: Arguments.args,
        **keywords: Arguments.kwargs,
    ) -> Answer:
        start = time.perf_counter() - self.derivatives.seconds
        try:
            return function(*arguments, **keywords)
        finally:
            self.driver_seconds += time.perf_counter() - self.derivatives.seconds - start
