"""The searches of a portfolio: a host that can always propose, and guests written as generators."""

from abc import abstractmethod
from collections.abc import Generator
from typing import NamedTuple, TypeVar

import numpy as np

from optfw.drivers.contract import Batch, Search
from optfw.drivers.evolve.archive import ParetoArchive
from optfw.numerics.threads import one_thread

T = TypeVar("T")


class Request(NamedTuple):
    """Designs to evaluate. Probes, such as difference steps, are of no use to other searches."""

    x: np.ndarray
    probes: bool = False


Steps = Generator[Request, Batch, T]


class Member(Search):
    """A search that works in turns.

    Attributes:
        name: what the summary calls it.
        floor: its claim on the budget while it gains nothing. The gains share a claim of 1.
        left: how many evaluations remain in the budget; the portfolio keeps it current.
        finished: its turn is over.
        probing: the designs that it is asking for are probes.
    """

    name = ""
    floor = 0.05
    left: float = np.inf
    finished = True
    probing = False

    @abstractmethod
    def begin(self, length: int) -> None:
        """Start a turn of about `length` evaluations."""

    def urgency(self, left: float) -> float:
        """A factor on its floor: 0 if it has nothing to do, infinite to take the next turn."""
        return 1.0


class Host(Member):
    """The member that learns the results of all, and whose archive the others start from."""

    def __init__(self, name: str, search: Search, archive: ParetoArchive, floor: float) -> None:
        self.name, self._search, self.archive, self.floor = name, search, archive, floor
        self._length = 0

    def begin(self, length: int) -> None:
        self._length = length
        self._advance(0)

    def ask(self, n: int) -> np.ndarray:
        return self._search.ask(n)

    def tell(self, batch: Batch) -> None:
        self._search.tell(batch)
        self._advance(len(batch))

    def ask_ahead(self, n: int, pending: np.ndarray) -> np.ndarray:
        return self._search.ask_ahead(n, pending)

    def tell_some(self, asked: np.ndarray, batch: Batch) -> None:
        self._search.tell_some(asked, batch)
        self._advance(len(batch))

    def learn(self, batch: Batch) -> None:
        self._search.learn(batch)

    def notes(self) -> list[str]:
        return self._search.notes()

    def _advance(self, count: int) -> None:
        self._length -= count
        self.finished, self.batch_size = self._length <= 0, self._search.batch_size


class Routine(Member):
    """A member whose turn is a generator, which yields requests and is sent their results.

    A request may be handed out in pieces and answered in any order. Until all of it is answered,
    the member has nothing more to propose.
    """

    @abstractmethod
    def turn(self, length: int) -> Steps[None]:
        """One turn."""

    def begin(self, length: int) -> None:
        self.finished, self._steps = False, self.turn(length)
        self._advance(None)

    def ask(self, n: int) -> np.ndarray:
        x = self._request[self._asked : self._asked + n]
        self._asked += len(x)
        return x

    def tell(self, batch: Batch) -> None:
        self._results.append(batch)
        if self._asked == len(self._request):
            self._advance(Batch.join(self._results))

    def tell_some(self, asked: np.ndarray, batch: Batch) -> None:
        self._results.append(batch)
        self._answered += [row.tobytes() for row in asked]
        if len(self._answered) == len(self._request):
            places = {key: place for place, key in enumerate(self._answered)}
            order = np.array([places[row.tobytes()] for row in self._request])
            self._advance(Batch.join(self._results).take(order))

    def _advance(self, results: Batch | None) -> None:
        try:
            with one_thread(), np.errstate(all="ignore"):
                request = next(self._steps) if results is None else self._steps.send(results)
        except StopIteration:
            self.finished = True
            return
        self._request: np.ndarray = request.x
        self._asked: int = 0
        self._results: list[Batch] = []
        self._answered: list[bytes] = []
        self.probing, self.batch_size = request.probes, len(request.x)
