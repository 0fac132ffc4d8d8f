"""Mixed variables for pymoo's operators on numeric arrays.

pymoo's own mixed-variable path is several times slower and drops tournament selection, so its
real-valued operators do the work, and these wrappers mend the columns that are not real.
"""

from typing import Any

import numpy as np
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.repair import NoRepair, Repair

from optfw.numerics.orders import CROSSOVERS, MUTATIONS, crossed, mutated
from optfw.problem.space import Space

_ORDER_MUTATED = 0.8


def adapt_to_space(algorithm: Any, space: Space) -> None:
    """Wrap a genetic algorithm's operators, if the space needs it. Others are only rounded."""
    mating = getattr(algorithm, "mating", None)
    if (space.is_real.all() and not space.conditions) or mating is None:
        return
    if isinstance(getattr(mating, "crossover", None), Crossover) and space.is_choice.any():
        mating.crossover = _InheritChoices(mating.crossover, space)
    if isinstance(getattr(mating, "mutation", None), Mutation):
        mating.mutation = _StepLevels(mating.mutation, space)
    for stage in (mating, getattr(algorithm, "initialization", None)):
        if stage is not None and isinstance(stage.repair, NoRepair):
            stage.repair = _CentreLevels(space)


class _InheritChoices(Crossover):
    """A child takes each option from one of its parents, and each order by a crossover."""

    def __init__(self, inner: Any, space: Space) -> None:
        super().__init__(inner.n_parents, inner.n_offsprings)
        self.prob, self._inner, self._columns = inner.prob, inner, space.is_choice
        self._orders = space.orders

    def _do(self, problem: Any, X: np.ndarray, *args: Any, random_state: Any, **kw: Any) -> Any:
        children = self._inner._do(problem, X, *args, random_state=random_state, **kw)
        options = X[:, :, self._columns]
        first = random_state.integers(len(X), size=options.shape[1:])
        parents = (first + np.arange(len(children))[:, None, None]) % len(X)
        children[:, :, self._columns] = np.take_along_axis(options, parents, axis=0)
        for columns in self._orders:
            for place, child in enumerate(children):
                own, mate = (X[(place + k) % len(X)][:, columns] for k in (0, 1))
                kinds = random_state.integers(len(CROSSOVERS), size=len(child))
                child[:, columns] = crossed(own, mate, kinds, random_state)
        return children


class _StepLevels(Mutation):
    """A mutated option becomes any other; a mutated number moves by at least one level.

    An order gets a swap, an insertion or an inversion.
    """

    def __init__(self, inner: Any, space: Space) -> None:
        super().__init__()
        self.prob, self._inner, self._space = inner.prob, inner, space

    def _do(self, problem: Any, X: np.ndarray, *args: Any, random_state: Any, **kw: Any) -> Any:
        moved = self._inner._do(problem, X, *args, random_state=random_state, **kw)
        stepped = ~self._space.is_real
        levels = self._space.levels[stepped]
        before = X[:, stepped]
        change = moved[:, stepped] - before
        step = np.sign(change) * np.maximum(np.abs(change), 1 / levels)
        jump = np.ceil(random_state.random(change.shape) * (levels - 1)) / levels
        redrawn = np.where(change != 0, (before + jump) % 1, before)
        moved[:, stepped] = np.where(self._space.is_choice[stepped], redrawn, before + step)
        for columns in self._space.orders:
            kinds = random_state.integers(len(MUTATIONS), size=len(X))
            kinds[random_state.random(len(X)) > _ORDER_MUTATED / len(self._space.orders)] = -1
            moved[:, columns] = mutated(X[:, columns], kinds, random_state)
        return np.clip(moved, 0, 1)


class _CentreLevels(Repair):
    """Puts each level at the middle of its cell, so that pymoo sees equal designs as equal."""

    def __init__(self, space: Space) -> None:
        super().__init__()
        self._space = space

    def _do(self, problem: Any, X: np.ndarray, **kwargs: Any) -> np.ndarray:
        x = self._space.from_unit(X)
        return np.where(self._space.is_real & self._space.active(x), X, self._space.to_unit(x))
