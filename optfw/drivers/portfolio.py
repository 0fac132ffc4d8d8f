"""Several searches that share one budget, in turns, by what each has lately gained."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from optfw.drivers.contract import Batch, Search, Task
from optfw.drivers.members import Host, Member
from optfw.drivers.moved import as_asked
from optfw.drivers.optimality import Optimality
from optfw.numerics.progress import progress

_TURNS, _LEAST_TURN = 40, 16
# A front improves in many places, so one poor turn is weaker evidence than with one objective.
_RATE_KEPT_ON_A_FRONT = 0.25
# Above this budget the model is cheap, so the minimum shares of unproductive members shrink.
_FULL_FLOORS_UP_TO = 10_000


@dataclass
class _Turn:
    """The front and the least violation when it began, and its results so far."""

    front: np.ndarray
    violation: float
    length: int = 0
    found: list[Batch] = field(default_factory=list)


class Portfolio(Search):
    """The host has the first turn, of `opening` evaluations, and then each guest has one.

    After that it is a deficit round robin: each evaluation is credited to all members by their
    shares and charged to the one that spent it. In an asynchronous run turns overlap, because a
    member that waits for results leaves the free workers to the others.
    """

    def __init__(
        self, task: Task, host: Host, guests: Sequence[Member], opening: int, reason: str = ""
    ) -> None:
        self._host, self._members = host, [host, *guests]
        self._opening, self._reason, self._overlap = opening, reason, task.asynchronous
        self._problem = task.problem
        self._budget = np.inf if task.budget is None else task.budget
        self._kept = _RATE_KEPT_ON_A_FRONT if len(task.problem.objectives) > 1 else 0.0
        count = len(self._members)
        self._spent, self._played = np.zeros(count, dtype=int), np.zeros(count, dtype=bool)
        self._rates, self._credits = np.zeros(count), np.zeros(count)
        self._turns: dict[int, _Turn] = {}
        self._owners: dict[bytes, list[int]] = {}
        self._seen: set[int] = set()
        self._begin(0, opening)

    def ask(self, n: int) -> np.ndarray:
        self.exact = self._members[self._current].probing
        return self._members[self._current].ask(n)

    def tell(self, batch: Batch) -> None:
        member = self._members[self._current]
        self._count(self._current, batch)
        member.tell(batch)
        self.batch_size = member.batch_size
        if member.finished:
            self._close(self._current)
            self._next()

    def ask_ahead(self, n: int, pending: np.ndarray) -> np.ndarray:
        if self._played[0]:
            self._next()
        for index in (*(guest for guest in self._turns if guest), 0):
            if len(x := self._members[index].ask_ahead(n, pending)):
                break
        self.exact = self._members[index].probing
        for row in x:
            self._owners.setdefault(row.tobytes(), []).append(index)
        return x

    def tell_some(self, asked: np.ndarray, batch: Batch) -> None:
        owners = np.zeros(len(asked), dtype=int)
        for place, row in enumerate(asked):
            first, *others = self._owners.pop(row.tobytes(), [0])
            owners[place] = first
            if others:
                self._owners[row.tobytes()] = others
        for index in np.unique(owners).tolist():
            rows = np.flatnonzero(owners == index)
            own = batch.take(rows)
            if self._members[index].probing:
                own, moved = as_asked(self._problem, asked[rows], own)
                if len(moved):
                    self._host.learn(moved)
            self._count(index, own)
            self._members[index].tell_some(asked[rows], own)
            if self._members[index].finished:
                self._close(index)
                if index == 0:
                    self._begin(0, self._turn_length())

    def learn(self, batch: Batch) -> None:
        self._host.learn(batch)
        if self._spent.any() or self._played[0]:
            self._budget -= len(batch)
        else:
            self._opening -= len(batch)
            self._begin(0, max(self._opening, 1))
            if self._opening <= 0 and not self._overlap:
                self._close(0)
                self._next()

    def notes(self) -> list[str]:
        spent = [f"{m.name} {n:,}" for m, n in zip(self._members, self._spent, strict=True) if n]
        shares = [f"Designs proposed by each method: {', '.join(spent)}."] * (len(spent) > 1)
        own = [note for member in self._members for note in member.notes()]
        return [*filter(None, [self._reason]), *shares, *own]

    def optimality(self) -> Optimality | None:
        return next(filter(None, (member.optimality() for member in self._members)), None)

    def _count(self, index: int, batch: Batch) -> None:
        member, turn, known = self._members[index], self._turns[index], len(self._seen)
        if index:  # a repeat comes from the cache and is free; the host makes none
            self._seen.update(hash(tuple(row)) for row in batch.x.tolist())
        self._spent[index] += len(self._seen) - known if index else len(batch)
        turn.length += len(batch)
        member.left = self._budget - self._spent.sum()
        if not member.probing:
            turn.found.append(batch)

    def _turn_length(self) -> int:
        return max(int(self._spent.sum()) // _TURNS, _LEAST_TURN)

    def _begin(self, index: int, length: int) -> None:
        archive, member = self._host.archive, self._members[index]
        front = archive.objectives[: archive.front_size]
        self._turns[index] = _Turn(front, archive.violation.min(initial=np.inf))
        member.left = self._budget - self._spent.sum()
        member.begin(length)
        self._current, self.batch_size = index, member.batch_size

    def _close(self, index: int) -> None:
        """Share the results of a turn, and note what it gained."""
        turn, gain = self._turns.pop(index), 0.0
        if turn.found:
            objectives = np.concatenate([batch.objectives for batch in turn.found])
            violation = np.concatenate([batch.violation for batch in turn.found])
            if index:
                self._host.learn(Batch.join(turn.found))
            if len(turn.front):
                gain = progress(turn.front, objectives[violation == 0])
            elif violation.min() == 0:  # gains in violation say nothing about those to come
                self._rates[:] = 0.0
            elif violation.min() < 0.99 * turn.violation < np.inf:
                gain = float(np.log(turn.violation / violation.min()))
        self._rates[index] = max(gain / max(turn.length, 1), self._kept * self._rates[index])
        if self._played[0]:
            charge = max(turn.length, 1)
            self._credits += charge * self._shares(self._urgencies())
            self._credits[index] -= charge
        self._played[index] = True

    def _urgencies(self) -> np.ndarray:
        left = self._budget - self._spent.sum()
        return np.array([member.urgency(left) for member in self._members])

    def _shares(self, urgency: np.ndarray) -> np.ndarray:
        """Each member's floor, and a claim of 1 divided by the squares of their gains."""
        floors = np.array([member.floor for member in self._members]) * np.minimum(urgency, 1.0)
        floors[1:] *= min(1.0, _FULL_FLOORS_UP_TO / max(self._spent.sum(), 1)) ** 2
        rates = np.where(urgency > 0, self._rates, 0.0)
        gains = (rates / (rates.max() or 1.0)) ** 2
        claims = floors + gains / (gains.sum() or 1.0)
        return np.asarray(claims / claims.sum())

    def _next(self) -> None:
        """Begin the turn of the member that is due first, among those not in one."""
        urgency, length = self._urgencies(), self._turn_length()
        # Counting the turn to come keeps a member with a tiny share from going first.
        due = (length - self._credits) / np.maximum(self._shares(urgency), 1e-300)
        for index in np.lexsort((due * self._played, self._played, np.isfinite(urgency))).tolist():
            if index == 0 and self._overlap:
                return
            if urgency[index] and index not in self._turns:
                self._begin(index, length)
                if not self._members[index].finished:
                    return
                self._close(index)
