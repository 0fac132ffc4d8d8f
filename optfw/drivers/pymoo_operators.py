"""Mixed variables for pymoo's operators on numeric arrays.

pymoo's own mixed-variable path is several times slower and drops tournament selection, so its
real-valued operators do the work, and these wrappers mend the columns that are not real.
"""

from typing import Any

import numpy as np
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.repair import NoRepair, Repair

from optfw.problem.space import Space


def adapt_to_space(algorithm: Any, space: Space) -> None:
    """Wrap a genetic algorithm's operators, if the space needs it. Others are only rounded."""
    mating = getattr(algorithm, "mating", None)
    if space.is_real.all() or mating is None:
        return
    if isinstance(getattr(mating, "crossover", None), Crossover) and space.is_choice.any():
        mating.crossover = _InheritChoices(mating.crossover, space)
    if isinstance(getattr(mating, "mutation", None), Mutation):
        mating.mutation = _StepLevels(mating.mutation, space)
    for stage in (mating, getattr(algorithm, "initialization", None)):
        if stage is not None and isinstance(stage.repair, NoRepair):
            stage.repair = _CentreLevels(space)


class _InheritChoices(Crossover):
    """A child takes each option from one of its parents, since options have no in-between."""

    def __init__(self, inner: Any, space: Space) -> None:
        super().__init__(inner.n_parents, inner.n_offsprings)
        self.prob, self._inner, self._columns = inner.prob, inner, space.is_choice

    def _do(self, problem: Any, X: np.ndarray, *args: Any, random_state: Any, **kw: Any) -> Any:
        children = self._inner._do(problem, X, *args, random_state=random_state, **kw)
        options = X[:, :, self._columns]
        first = random_state.integers(len(X), size=options.shape[1:])
        parents = (first + np.arange(len(children))[:, None, None]) % len(X)
        children[:, :, self._columns] = np.take_along_axis(options, parents, axis=0)
        return children


class _StepLevels(Mutation):
    """A mutated option becomes any other; a mutated number moves by at least one level."""

    def __init__(self, inner: Any, space: Space) -> None:
        super().__init__()
        self.prob, self._inner, self._space = inner.prob, inner, space

    def _do(self, problem: Any, X: np.ndarray, *args: Any, random_state: Any, **kw: Any) -> Any:
        mutated = self._inner._do(problem, X, *args, random_state=random_state, **kw)
        stepped = ~self._space.is_real
        levels = self._space.levels[stepped]
        before = X[:, stepped]
        change = mutated[:, stepped] - before
        step = np.sign(change) * np.maximum(np.abs(change), 1 / levels)
        jump = np.ceil(random_state.random(change.shape) * (levels - 1)) / levels
        redrawn = np.where(change != 0, (before + jump) % 1, before)
        mutated[:, stepped] = np.where(self._space.is_choice[stepped], redrawn, before + step)
        return np.clip(mutated, 0, 1)


class _CentreLevels(Repair):
    """Puts each level at the middle of its cell, so that pymoo sees equal designs as equal."""

    def __init__(self, space: Space) -> None:
        super().__init__()
        self._space = space

    def _do(self, problem: Any, X: np.ndarray, **kwargs: Any) -> np.ndarray:
        return np.where(self._space.is_real, X, self._space.to_unit(self._space.from_unit(X)))
