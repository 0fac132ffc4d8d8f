"""pymoo's algorithms as drivers."""

import copy
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

from optfw.drivers.contract import Driver, Search, Task
from optfw.errors import InputError, check_count

_POPULATION = 100
_MOST_HYPERVOLUME_OBJECTIVES = 31  # moocore, which pymoo calls
# pymoo retries mating 100 times when it finds duplicates, which crawls in a small space.
_MATING_ROUNDS = 5


@dataclass(frozen=True)
class _PymooDriver(Driver):
    takes_repairs = True

    @abstractmethod
    def _algorithm(self, task: Task) -> Any:
        """A fresh pymoo algorithm."""

    def start(self, task: Task) -> Search:
        from optfw.drivers.pymoo_search import PymooSearch

        return PymooSearch(self._algorithm(task), task)


@dataclass(frozen=True)
class Pymoo(_PymooDriver):
    """Any pymoo algorithm object. It sees the variables as the unit cube."""

    algorithm: Any
    name = "pymoo"

    def _algorithm(self, task: Task) -> Any:
        if isinstance(self.algorithm, type) or not hasattr(self.algorithm, "ask"):
            raise InputError(f"{self.algorithm!r} is not a pymoo algorithm object")
        return copy.deepcopy(self.algorithm)


@dataclass(frozen=True)
class _Genetic(_PymooDriver):
    population: int = _POPULATION

    def __post_init__(self) -> None:
        check_count("population", self.population, least=4)

    def _tuned(self, algorithm: Any) -> Any:
        algorithm = copy.deepcopy(algorithm)  # pymoo's default operators are shared, with state
        algorithm.mating.n_max_iterations = _MATING_ROUNDS
        return algorithm


@dataclass(frozen=True)
class NSGA2(_Genetic):
    """pymoo's NSGA-II: the usual genetic algorithm for two or three objectives.

    Args:
        population: the designs in a generation, at least 4.

    >>> import optfw as of
    >>> len(of.optimize("spring", NSGA2(population=10), budget=30).evaluations)
    30
    """

    name = "nsga2"

    def _algorithm(self, task: Task) -> Any:
        from pymoo.algorithms.moo.nsga2 import NSGA2

        return self._tuned(NSGA2(pop_size=int(self.population)))


@dataclass(frozen=True)
class NSGA3(_Genetic):
    """pymoo's NSGA-III: reference directions keep a front of many objectives spread out.

    Args:
        population: the designs in a generation, at least 4. It limits the directions too.

    >>> import optfw as of
    >>> len(of.optimize("spring", NSGA3(population=10), budget=30).evaluations)
    30
    """

    name = "nsga3"

    def _algorithm(self, task: Task) -> Any:
        from math import comb

        from pymoo.algorithms.moo.nsga3 import NSGA3
        from pymoo.util.ref_dirs import get_reference_directions

        objectives, partitions = len(task.problem.objectives), 1
        while objectives > 1 and comb(objectives + partitions, partitions + 1) <= self.population:
            partitions += 1
        directions = get_reference_directions("das-dennis", objectives, n_partitions=partitions)
        return self._tuned(NSGA3(directions, pop_size=max(int(self.population), len(directions))))


@dataclass(frozen=True)
class SMSEMOA(_Genetic):
    """pymoo's SMS-EMOA: survival by hypervolume; slow beyond four objectives.

    Args:
        population: the designs in a generation, at least 4.

    >>> import optfw as of
    >>> len(of.optimize("spring", SMSEMOA(population=10), budget=30).evaluations)
    30
    """

    name = "sms-emoa"

    def _algorithm(self, task: Task) -> Any:
        from pymoo.algorithms.moo.sms import SMSEMOA
        from pymoo.algorithms.soo.nonconvex.ga import GA

        if len(task.problem.objectives) > _MOST_HYPERVOLUME_OBJECTIVES:
            raise InputError(
                f"sms-emoa takes at most {_MOST_HYPERVOLUME_OBJECTIVES} objectives; use nsga3"
            )
        # With one objective, hypervolume ranks by that objective, and pymoo's routine needs two.
        kind = SMSEMOA if len(task.problem.objectives) > 1 else GA
        return self._tuned(kind(pop_size=int(self.population)))
