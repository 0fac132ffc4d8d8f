"""The default driver: it picks a search by the space and the budget, never by the clock."""

from dataclasses import dataclass

import numpy as np

from optfw.drivers.contract import Batch, Driver, Search, Task
from optfw.drivers.evolve import Evolve
from optfw.drivers.grid import Grid
from optfw.drivers.surrogate import Surrogate

# Few enough renewals of the fits for the driver's own time to stay near 1 ms an evaluation.
_ROUNDS, _LONGEST_ROUND = 50, 80
_ASYNCHRONOUS_ROUNDS = 400
_MOST_FITTED_VARIABLES = 50
_LARGEST_FITTED_BUDGET = 20_000


@dataclass(frozen=True)
class Auto(Driver):
    """Picks enumeration, surrogate fits or evolution by the space and the budget; says which.

    >>> import optfw as of
    >>> "auto chose surrogate" in of.optimize("spring", Auto(), budget=8).summary()
    True
    """

    name = "auto"
    out_of_order = True
    plans_by_budget = True

    def start(self, task: Task) -> Search:
        driver, reason = _pick(task)
        return _Explained(driver.start(task), f"auto chose {reason}.")


def _pick(task: Task) -> tuple[Driver, str]:
    space, budget = task.space, task.budget
    if budget is not None and space.size <= budget:
        levels = {name: int(count) for name, count in zip(space.names, space.levels, strict=True)}
        return Grid(levels), f"to enumerate the space: its {space.size:,.0f} designs fit the budget"
    if budget is None or budget > _LARGEST_FITTED_BUDGET:
        return Evolve(), f"evolve, as the budget is over {_LARGEST_FITTED_BUDGET:,} evaluations"
    if space.dimension > _MOST_FITTED_VARIABLES:
        return Evolve(), f"evolve, as there are over {_MOST_FITTED_VARIABLES} variables"
    if budget <= 2 * _ROUNDS:
        return Surrogate(), f"surrogate, as it had only {budget} evaluations to spend"
    if task.asynchronous:  # the model is slow, so fresh fits are worth more than the driver's time
        return Surrogate(_ASYNCHRONOUS_ROUNDS), "surrogate, with new fits as results came in"
    return Surrogate(max(_ROUNDS, budget // _LONGEST_ROUND)), (
        f"surrogate together with evolve, as it had between {2 * _ROUNDS} and "
        f"{_LARGEST_FITTED_BUDGET:,} evaluations to spend"
    )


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
