"""A first, plain search for small budgets."""

from dataclasses import dataclass

from optfw.drivers.contract import Driver, Search, Task
from optfw.drivers.evolve import EvolveSearch


@dataclass(frozen=True)
class Surrogate(Driver):
    """Searches in small steps. For expensive models."""

    name = "surrogate"

    def start(self, task: Task) -> Search:
        return EvolveSearch(task, 12)
