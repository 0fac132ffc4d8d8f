"""The driver for smooth models."""

from dataclasses import dataclass

from optfw.drivers.contract import Driver, Search, Task
from optfw.drivers.evolve.archive import ParetoArchive
from optfw.drivers.local.filling import Filling
from optfw.drivers.local.multistart import Multistart
from optfw.drivers.local.starts import Diagonal, RandomDesigns
from optfw.drivers.local.tracing import Tracing
from optfw.drivers.members import Host, Member
from optfw.drivers.orders import refuse_orders
from optfw.drivers.portfolio import Portfolio
from optfw.errors import InputError

MOST_VARIABLES = 1000


@dataclass(frozen=True)
class Local(Driver):
    """Follows the slopes of a smooth model along its constraints (SQP), with restarts.

    It moves the real variables and holds the others. With several objectives it traces the front.

    >>> import optfw as of
    >>> can = of.Problem(
    ...     "can",
    ...     variables=[of.Real("r", 1, 10), of.Real("h", 1, 20)],
    ...     outputs={"sheet": "2 * pi * r * (r + h)"},
    ...     minimize="sheet",
    ...     constraints={"volume": "pi * r^2 * h >= 330"},
    ... )
    >>> best = of.optimize(can, Local(), budget=100).front.iloc[0]
    >>> print(round(best["h"] / best["r"], 2))
    2.0
    """

    name = "local"
    plans_by_budget = True
    takes_repairs = True

    def start(self, task: Task) -> Search:
        refuse_orders(self, task)
        if task.problem.noisy:
            raise InputError(
                "the local driver compares single results of close designs, and the noise of a "
                "noisy model hides their difference; use auto or surrogate"
            )
        if (count := int(task.space.is_real.sum())) > MOST_VARIABLES:
            raise InputError(
                f"the local driver takes at most {MOST_VARIABLES:,} real variables, "
                f"not {count:,}; use evolve"
            )
        random = RandomDesigns(task)
        host = Host("random designs", random, random.archive, floor=1e-3)
        note = "" if count else "Local steps need a real variable, so all designs are random."
        return Portfolio(task, host, local_members(task, random.archive), 1, note)


def local_members(task: Task, archive: ParetoArchive, leading: bool = True) -> list[Member]:
    """The searches that take local steps from the designs of an archive, if they can.

    They are `leading` if no other search can be relied on to find the extent of the front.
    """
    if not 0 < task.space.is_real.sum() <= MOST_VARIABLES:
        return []
    if len(task.problem.objectives) == 1:
        return [Diagonal(task), Multistart(task, archive)]
    tracing = Tracing(task, archive, leading)
    return [Diagonal(task), tracing, Filling(task, archive, tracing)]
