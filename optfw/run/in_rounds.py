"""A search that needs one `tell` for each `ask`, made to fit the asynchronous loop."""

import numpy as np

from optfw.drivers.contract import Batch, Search
from optfw.drivers.moved import as_asked
from optfw.drivers.optimality import Optimality
from optfw.evaluation.problem import Problem


class InRounds(Search):
    """Proposes only when nothing is pending, and holds results back until its round is whole."""

    def __init__(self, search: Search, problem: Problem) -> None:
        self._search, self._problem = search, problem
        self.batch_size, self.planned = search.batch_size, search.planned
        self._places: dict[bytes, list[int]] = {}
        self._results: list[Batch | None] = []
        self._unasked: list[Batch] = []

    def ask(self, n: int) -> np.ndarray:
        x = np.asarray(self._search.ask(n), dtype=float)
        self._results, self.exact = [None] * len(x), self._search.exact
        for place, row in enumerate(x):
            self._places.setdefault(row.tobytes(), []).append(place)
        return x

    def tell(self, batch: Batch) -> None:
        self._search.tell(batch)
        self._places, self._results, unasked, self._unasked = {}, [], self._unasked, []
        if unasked:
            self._search.learn(Batch.join(unasked))
        self.batch_size = self._search.batch_size

    def ask_ahead(self, n: int, pending: np.ndarray) -> np.ndarray:
        return pending[:0] if self._results or len(pending) else self.ask(n)

    def tell_some(self, asked: np.ndarray, batch: Batch) -> None:
        batch, moved = as_asked(self._problem, asked, batch)
        if len(moved):
            self.learn(moved)
        for position, row in enumerate(asked):
            self._results[self._places[row.tobytes()].pop()] = batch.take(np.array([position]))
        results = [result for result in self._results if result is not None]
        if len(results) == len(self._results):
            self.tell(Batch.join(results))

    def learn(self, batch: Batch) -> None:
        if self._results:
            self._unasked.append(batch)
        else:
            self._search.learn(batch)
            self.batch_size = self._search.batch_size

    def notes(self) -> list[str]:
        return self._search.notes()

    def optimality(self) -> Optimality | None:
        return self._search.optimality()
