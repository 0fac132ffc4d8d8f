"""The built-in drivers, and the contract for writing another."""

from typing import TYPE_CHECKING

from optfw._lazy import lazy_names

if TYPE_CHECKING:
    from optfw.drivers.auto import Auto as Auto
    from optfw.drivers.axiomatic import Axiomatic as Axiomatic
    from optfw.drivers.bayesian import Bayesian as Bayesian
    from optfw.drivers.contract import Batch as Batch
    from optfw.drivers.contract import Driver as Driver
    from optfw.drivers.contract import Search as Search
    from optfw.drivers.contract import Task as Task
    from optfw.drivers.evolve import Evolve as Evolve
    from optfw.drivers.genetic import NSGA2 as NSGA2
    from optfw.drivers.genetic import NSGA3 as NSGA3
    from optfw.drivers.genetic import SMSEMOA as SMSEMOA
    from optfw.drivers.grid import Grid as Grid
    from optfw.drivers.local import Local as Local
    from optfw.drivers.sobol import Sobol as Sobol
    from optfw.drivers.surrogate import Surrogate as Surrogate

__getattr__, __all__ = lazy_names(
    __name__,
    {
        "auto": ["Auto"],
        "axiomatic": ["Axiomatic"],
        "bayesian": ["Bayesian"],
        "contract": ["Batch", "Driver", "Search", "Task"],
        "evolve": ["Evolve"],
        "genetic": ["NSGA2", "NSGA3", "SMSEMOA"],
        "grid": ["Grid"],
        "local": ["Local"],
        "sobol": ["Sobol"],
        "surrogate": ["Surrogate"],
    },
)


def __dir__() -> list[str]:
    return __all__
