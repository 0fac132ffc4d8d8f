"""What a driver is. It only proposes: budget, cache, failures and storage are the runner's."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from optfw.drivers.optimality import Optimality
from optfw.evaluation.batch import Batch
from optfw.evaluation.constraint_rows import ConstraintRows
from optfw.evaluation.problem import Problem
from optfw.problem.space import Columns, Space

__all__ = ["Batch", "Driver", "Search", "Task"]


@dataclass(frozen=True)
class Outside:
    """Reused evaluations beyond the bounds or levels. They have no encoding, so `batch.x` is void.

    Attributes:
        designs: the value of each variable, one entry a design.
        batch: their results. None of them counts as feasible.
    """

    designs: Columns
    batch: Batch


@dataclass(frozen=True)
class Task:
    """What a driver is given to start a search.

    Args:
        problem: for its declarations. A driver never calls its model.
        budget: how many new designs the search may still have evaluated; None for no limit.
        rng: the only source of randomness.
        parallel: how many designs can be evaluated at once.
        asynchronous: the search will get `ask_ahead` and `tell_some`, never `ask` and `tell`.
        derivatives: the runner's service behind `jacobian`.
        outside: reused evaluations beyond the bounds, for a driver that fits models. They never
            come through `learn`, so a driver that assumes the bounds can ignore them.

    >>> import optfw as of
    >>> task = Task(of.get_problem("spring"), budget=100, rng=np.random.default_rng(0))
    >>> task.admissible(task.space.sample(5, task.rng)).shape
    (5,)
    """

    problem: Problem
    budget: int | None
    rng: np.random.Generator
    parallel: int = 1
    asynchronous: bool = False
    derivatives: Callable[[np.ndarray, ConstraintRows], np.ndarray] | None = None
    outside: Outside | None = None

    @property
    def space(self) -> Space:
        """How designs are encoded."""
        return self.problem.space

    @cached_property
    def constraint_rows(self) -> ConstraintRows:
        """Call it with a Batch for a column for each comparison and each element of an array."""
        return ConstraintRows(self.problem)

    def admissible(self, x: np.ndarray) -> np.ndarray:
        """Mask of the designs that break no constraint on inputs alone. Costs no evaluation."""
        return self.problem.compiled.admissible(x)

    def repair(self, x: np.ndarray) -> np.ndarray:
        """For each design, an admissible one near it, or itself if none can be found.

        The runner does this to every proposal. A search needs it only to judge candidates first.
        """
        return self.problem.region.repair(self.space.snap(x))

    def spread(self, x: np.ndarray) -> np.ndarray:
        """A sample with a random admissible design in the place of each inadmissible one."""
        return self.problem.region.spread(self.space.snap(x), self.rng)

    @property
    def has_derivatives(self) -> bool:
        """Whether the objectives and constraints have a `gradient`, or are formulas alone."""
        return self.problem.gradient is not None or not self.problem.compiled.needed

    def jacobian(self, x: np.ndarray) -> np.ndarray:
        """The derivatives at designs that have been evaluated. They cost nothing of the budget.

        The runner calls the problem's `gradient` once for each design, and formulas supply the
        rest. After the first use it spends a few evaluations on checking the gradient.

        Returns:
            The shape (designs, objectives + `constraint_rows`, dimension): the objectives as they
            are minimized, by the encoded variables. NaN where unknown, as by any variable that is
            not a Real.
        """
        if self.derivatives:
            return self.derivatives(x, self.constraint_rows)
        rows = len(self.problem.objectives) + len(self.constraint_rows.owners)
        return np.full((len(x), rows, self.space.dimension), np.nan)


class Search(ABC):
    """One running search. Its proposals may depend only on its task and on what it was told.

    Attributes:
        batch_size: how many designs it would like to propose at a time, read before each `ask`.
            None means as many as can be evaluated at once.
        planned: how many designs it will propose in all, if it knows; for the progress bar.
        exact: the designs of its last `ask` are to be evaluated as they are, as difference steps
            must be. Otherwise the runner repairs those that break a constraint on inputs, unless
            the search follows a plan (`planned`, or a driver that `ends_by_itself`).

    >>> class RandomSearch(Search):
    ...     def __init__(self, task):
    ...         self.task = task
    ...     def ask(self, n):
    ...         return self.task.space.sample(n, self.task.rng)
    ...     def tell(self, batch):
    ...         pass
    >>> import optfw as of
    >>> len(RandomSearch(Task(of.get_problem("spring"), 100, np.random.default_rng(0))).ask(5))
    5
    """

    batch_size: int | None = None
    planned: int | None = None
    exact: bool = False

    @abstractmethod
    def ask(self, n: int) -> np.ndarray:
        """Up to `n` encoded designs, shape (rows, dimension). No rows end the run."""

    @abstractmethod
    def tell(self, batch: Batch) -> None:
        """The results of the last `ask`, row for row. Repeats are answered from the cache.

        A design that the runner repaired comes back as it was asked for, infeasible and without
        outputs, and `learn` then gets the repaired one. See `Driver.takes_repairs`.
        """

    def ask_ahead(self, n: int, pending: np.ndarray) -> np.ndarray:
        """Up to `n` designs, while others have no result yet. By default, those of `ask`.

        Only the search of a driver that declares `out_of_order` gets this call.

        Args:
            n: how many designs are wanted now, often 1.
            pending: every design that is being evaluated, encoded, whoever proposed it.

        Returns:
            Encoded designs. No rows mean "wait for a result"; with nothing pending, they end
            the run.
        """
        return self.ask(n)

    def tell_some(self, asked: np.ndarray, batch: Batch) -> None:
        """The results of any designs from `ask_ahead`, in any order. By default, it learns them.

        Each proposed row comes back once, a repeat too, unless the run ends first.

        Args:
            asked: the rows exactly as `ask_ahead` returned them, so `row.tobytes()` finds each.
            batch: their results, row for row. `batch.x` is what was really evaluated, which can
                differ from `asked`, as when a rig could not be set exactly.
        """
        self.learn(batch)

    def learn(self, batch: Batch) -> None:  # noqa: B027 - a search may ignore them
        """Results that it did not ask for, such as the designs that seed the run."""

    def notes(self) -> list[str]:
        """What the user should know about how it searched, a sentence each."""
        return []

    def optimality(self) -> Optimality | None:
        """Its evidence of an optimum, if it has any. The run drops what its evaluations refute."""
        return None


@dataclass(frozen=True)
class Driver(ABC):
    """A way to search: a frozen dataclass of options.

    Class attributes:
        name: its name in results.
        plans_by_budget: its proposals depend on `task.budget`. A larger budget then continues with
            a new search that learns the stored evaluations, rather than replaying the old one.
        ends_by_itself: it follows a finite plan, so the runner never adds random designs when it
            keeps repeating itself.
        out_of_order: its search proposes while designs are pending (`ask_ahead`) and takes
            results in any order (`tell_some`). An asynchronous run needs that.
        ignores_results: its designs follow from its task alone. An asynchronous run then only
            calls `ask`, and resumes by starting it again and skipping the designs that are done.
        takes_repairs: `tell` gets a repaired design in the place of the one that was asked for,
            so the search reads from `batch.x` what was evaluated. `out_of_order` implies it.
            Without it, designs are repaired only where a constraint on inputs is an equality.

    >>> import optfw as of
    >>> from optfw.drivers import NSGA2
    >>> @dataclass(frozen=True)
    ... class SmallPopulation(Driver):
    ...     size: int = 8
    ...     def start(self, task):
    ...         return NSGA2(self.size).start(task)
    >>> len(of.optimize("spring", SmallPopulation(), budget=16).evaluations)
    16
    """

    name: ClassVar[str] = ""
    plans_by_budget: ClassVar[bool] = False
    ends_by_itself: ClassVar[bool] = False
    out_of_order: ClassVar[bool] = False
    ignores_results: ClassVar[bool] = False
    takes_repairs: ClassVar[bool] = False

    @abstractmethod
    def start(self, task: Task) -> Search:
        """Begin a search. Raise InputError here if the task does not suit this driver."""

    def default_budget(self, problem: Problem) -> int | None:
        """The budget when the user gives none."""
        return 10_000 if problem.vectorized else 1_000
