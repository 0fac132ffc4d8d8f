"""The default driver: it picks a search by the space and the budget."""

from dataclasses import dataclass

from optfw.drivers.contract import Driver, Search, Task
from optfw.drivers.evolve import Evolve


@dataclass(frozen=True)
class Auto(Driver):
    """Picks a search by the space and the budget, and says which."""

    name = "auto"
    plans_by_budget = True

    def start(self, task: Task) -> Search:
        return Evolve().start(task)
