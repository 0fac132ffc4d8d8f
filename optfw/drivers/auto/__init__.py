"""The default driver: a portfolio that is put together by the problem and the budget."""

from dataclasses import dataclass

import numpy as np

from optfw.drivers.auto.covariance import CovarianceSearch
from optfw.drivers.auto.scanning import Scanning
from optfw.drivers.contract import Batch, Driver, Search, Task
from optfw.drivers.evolve.search import EvolveSearch
from optfw.drivers.grid import Grid
from optfw.drivers.local import local_members
from optfw.drivers.local.derivatives import expected_cost
from optfw.drivers.members import Host, Member
from optfw.drivers.portfolio import Portfolio
from optfw.drivers.surrogate.search import SurrogateSearch

# Few enough renewals of the fits for the driver's own time to stay near 1 ms an evaluation.
_ROUNDS, _LONGEST_ROUND = 50, 80
_ASYNCHRONOUS_ROUNDS = 400  # the model is slow, so fresh fits are worth more than that time
_MOST_FITTED_VARIABLES = 50
_LARGEST_FITTED_BUDGET = 20_000
# Surrogates beat local steps if the budget is this small, or allows only this many steps.
_SMALL_BUDGET, _FEW_STEPS = 60, 10
_FITTED_ORDERS_UP_TO = 300
_SHORT_OPENING, _LONGEST_OPENING, _LEAST_FLOOR = 16, 1000, 0.01
_CHEAP_MODEL_FLOOR = 5.0  # evolve takes far less time for a design than the other members do
_SCANS_FROM = 80  # evaluations a variable


@dataclass(frozen=True)
class Auto(Driver):
    """Shares the budget between fits, evolution and local steps, by what each gains.

    A space with no more designs than the budget is enumerated. The summary says what it chose.

    >>> import optfw as of
    >>> "auto chose surrogate" in of.optimize("spring", Auto(), budget=8).summary()
    True
    """

    name = "auto"
    out_of_order = True
    plans_by_budget = True

    def start(self, task: Task) -> Search:
        space, budget = task.space, task.budget or np.inf
        if space.size <= budget < np.inf:
            return _enumeration(task)
        if task.problem.noisy:  # the other members, and the shares, go by single results
            host, sample, reason = _host(task, budget)
            return Portfolio(task, host, [], sample, f"auto chose {reason}.")
        # Fits and evolution seldom meet an equality, and derivatives make a step nearly free.
        steps_first = task.problem.gradient is not None or any(
            constraint.has_equality for constraint in task.problem.compiled.constraints.values()
        )
        host, sample, reason = _host(task, budget)
        one = len(task.problem.objectives) == 1
        wide = space.dimension > _MOST_FITTED_VARIABLES
        steps = budget / (expected_cost(task) + 2)
        guests: list[Member] = []
        if steps_first or (wide and steps > 3) or (budget > _SMALL_BUDGET and steps > _FEW_STEPS):
            guests += local_members(task, host.archive, leading=steps_first or wide)
        others: list[Member] = []
        if one and space.is_real.any():
            others.append(CovarianceSearch(task, host.archive))
        if one and (wide or budget >= _SCANS_FROM * space.dimension):
            others.append(Scanning(task, host.archive))
        # One optimum needs only a good start, but a front is first found as a whole.
        opening = sample + (space.dimension + 4 if one else int(min(budget / 5, _LONGEST_OPENING)))
        if guests and (steps_first or wide):
            opening = min(sample, _SHORT_OPENING)
            for member in [host, *others] if steps_first else [host]:
                member.floor = _LEAST_FLOOR
        guests += others
        return Portfolio(task, host, guests, opening, f"auto chose {reason}.")


def _host(task: Task, budget: float) -> tuple[Host, int, str]:
    """The search of the whole space, the size of its first sample, and why it is that one."""
    floor = 0.05 if len(task.problem.objectives) == 1 else 0.3
    if budget > _LARGEST_FITTED_BUDGET:
        floor = _CHEAP_MODEL_FLOOR
        why = f"the budget is over {_LARGEST_FITTED_BUDGET:,} evaluations"
    elif task.space.dimension > _MOST_FITTED_VARIABLES:
        why = f"there are over {_MOST_FITTED_VARIABLES} variables"
    elif task.space.orders and budget > _FITTED_ORDERS_UP_TO:
        why = "it has operators for orders"
    else:
        rounds = max(_ROUNDS, int(budget) // _LONGEST_ROUND)
        if task.asynchronous or budget <= 2 * _ROUNDS:
            rounds = _ASYNCHRONOUS_ROUNDS
        fits = SurrogateSearch(task, rounds)
        host = Host("surrogate", fits, fits.archive, floor)
        return host, fits.first_sample, "surrogate to search the whole space"
    evolve = EvolveSearch(task)
    host = Host("evolve", evolve, evolve.archive, floor)
    return host, 2 * _SMALL_BUDGET, f"evolve to search the whole space, as {why}"


def _enumeration(task: Task) -> Search:
    space = task.space
    # A real variable in a finite space is never active, so one level is enough.
    counts = np.where(space.is_real, 1, space.levels)
    levels = {name: int(count) for name, count in zip(space.names, counts, strict=True)}
    reason = f"auto chose to enumerate the space: its {space.size:,.0f} designs fit the budget."
    return _Explained(Grid(levels).start(task), reason)


class _Explained(Search):
    """Another search, with the reason for choosing it."""

    def __init__(self, search: Search, reason: str) -> None:
        self._search, self._reason = search, reason
        self.batch_size, self.planned = search.batch_size, search.planned

    def ask(self, n: int) -> np.ndarray:
        return self._search.ask(n)

    def tell(self, batch: Batch) -> None:
        self._search.tell(batch)
        self.batch_size = self._search.batch_size

    def ask_ahead(self, n: int, pending: np.ndarray) -> np.ndarray:
        return self._search.ask_ahead(n, pending)

    def tell_some(self, asked: np.ndarray, batch: Batch) -> None:
        self._search.tell_some(asked, batch)

    def learn(self, batch: Batch) -> None:
        self._search.learn(batch)
        self.batch_size = self._search.batch_size

    def notes(self) -> list[str]:
        return [self._reason, *self._search.notes()]
