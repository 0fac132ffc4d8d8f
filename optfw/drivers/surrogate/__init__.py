"""The driver for expensive models."""

from dataclasses import dataclass

from optfw.drivers.contract import Driver, Search, Task
from optfw.drivers.surrogate.search import SurrogateSearch
from optfw.errors import InputError, check_count
from optfw.evaluation.problem import Problem

MOST_VARIABLES = 100


@dataclass(frozen=True)
class Surrogate(Driver):
    """Bayesian optimization by Gaussian processes and hypervolume gain. For expensive models.

    Args:
        rounds: about how many times the fits are renewed, which sets the driver's own time. With a
            budget no larger, they are renewed after every evaluation.

    >>> import optfw as of
    >>> len(of.optimize("spring", Surrogate(rounds=4), budget=12).evaluations)
    12
    """

    rounds: int = 200

    name = "surrogate"
    out_of_order = True
    plans_by_budget = True

    def __post_init__(self) -> None:
        check_count("rounds", self.rounds)

    def default_budget(self, problem: Problem) -> int:
        return 100

    def start(self, task: Task) -> Search:
        if task.space.dimension > MOST_VARIABLES:
            raise InputError(
                f"the surrogate driver takes at most {MOST_VARIABLES} variables, "
                f"not {task.space.dimension}; use evolve"
            )
        return SurrogateSearch(task, int(self.rounds))
