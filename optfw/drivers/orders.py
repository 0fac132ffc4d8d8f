"""The refusal of the drivers that have no operators for orders."""

from optfw.drivers.contract import Driver, Task
from optfw.errors import InputError


def refuse_orders(driver: Driver, task: Task) -> None:
    """Raise InputError if the task has a permutation."""
    if task.space.orders:
        raise InputError(
            f"the {driver.name} driver cannot search a permutation, which "
            f"{next(iter(task.problem.orders))!r} is; use auto, evolve or nsga2"
        )
