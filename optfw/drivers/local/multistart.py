"""Local steps for one objective: polish the best design, and restart elsewhere."""

from copy import deepcopy

import numpy as np

from optfw.drivers.contract import Task
from optfw.drivers.evolve.archive import ParetoArchive
from optfw.drivers.local.coordinates import DECADES, WIDE, Coordinates
from optfw.drivers.local.derivatives import Differences
from optfw.drivers.local.descent import Descent, Goal
from optfw.drivers.local.evidence import optimality, optimum
from optfw.drivers.members import Routine, Steps
from optfw.drivers.optimality import Optimality

# Shares of the objective's value.
_PRECISION, _WORTH_POLISHING, _ROUGHLY = 1e-9, 1e-6, 3e-4
# Counted in iterations.
_LONGEST_TURN, _RESERVE, _AMPLE = 25, 8, 80
# A Jacobian is expensive above this number of evaluations. Steps that gain nothing may then use
# only this share of the budget.
_DEAR, _FRUITLESS_SHARE = 25, 0.12
# Distances in the unit cube.
_SAME_BASIN, _JOLT = 0.02, 0.12


class Multistart(Routine):
    """A turn is one descent. One that still gains after many steps goes on next turn.

    On a tight budget the last digits wait until the end, as a restart may find a better optimum.

    Attributes:
        leader: the descent that has found the best feasible design.
    """

    name = "local steps"
    floor = 0.2

    def __init__(self, task: Task, archive: ParetoArchive) -> None:
        self._space, self._archive, self._rng = task.space, archive, task.rng
        self._cube, self._stretched = Coordinates(task, DECADES), Coordinates(task, WIDE)
        self._others = (self._stretched, Coordinates(task, np.inf))
        self._differences = Differences(task)
        self._size = len(self._cube.columns)
        self._visited, self._optima = np.empty((0, self._size)), np.empty((0, self._size))
        self._restarts, self._polished, self._rested = 0, np.inf, np.inf
        self.leader: Descent | None = None
        self._latest: Descent | None = None
        # No sample meets an equality, so the user's choice of bounds is the better guide there.
        rules = task.problem.compiled.constraints.values()
        self._centre_is_due = any(rule.has_equality for rule in rules)
        self._interrupted = False  # the latest descent needed more than one turn
        self._fruitful = True  # its last try at the best design gained, or converged

    def urgency(self, left: float) -> float:
        if left < self._differences.cost + 2:
            return 0.0
        if self._differences.rough:
            return 0.1
        if self._affordable(left) < _RESERVE + 2 and self._fruitful:
            return np.inf if self._overtaken() or self._unfinished() else 1.0
        # A search that keeps overtaking is left to run for a while between polishes.
        return np.inf if left < self._rested and self._overtaken() else 1.0

    def turn(self, length: int) -> Steps[None]:
        before, descent = self.left, self._unfinished()
        overtaken, record = self._overtaken(), self._record()
        if self._interrupted and self._latest and not overtaken:
            descent = self._latest
        elif descent is None or overtaken or self._can_wait(descent) or not self._fruitful:
            descent = yield from self._start()
        self._latest = descent
        yield from self._descend(descent)
        best = descent.best.values[0] if descent.best else np.inf
        if best < record or overtaken or descent is self.leader:
            self._fruitful = best < record or descent.state == "converged"
        self._rested = self.left - (2 if self._fruitful else 6) * (before - self.left)
        self._optima = np.vstack([self._optima, self._stretched.of(descent.point.x)])
        # Of equally good descents, one that has converged stays the leader.
        proven = self.leader and self.leader.state == "converged" and descent.state != "converged"
        to_beat = (
            self._polished - self._margin(_WORTH_POLISHING) if proven and not overtaken else np.inf
        )
        if descent.best and best <= min(self._record() + self._margin(_PRECISION), to_beat):
            self.leader, self._polished = descent, min(self._polished, best)

    def _descend(self, descent: Descent) -> Steps[None]:
        patience, self._interrupted = self.left * (1 - _FRUITLESS_SHARE), False
        for iteration in range(_LONGEST_TURN + self._size):
            if descent.state != "gaining" or self.left < self._differences.cost + 2:
                break
            leads = descent is self.leader or descent.point.values[0] <= self._record()
            best = descent.best
            yield from descent.iterate(thorough=leads)
            self._visited = np.vstack([self._visited[-500:], self._stretched.of(descent.point.x)])
            if self._can_wait(descent) or (descent is not self.leader and self._hopeless(descent)):
                break
            # If the Jacobian is this expensive, restoring feasibility after each step adds little
            # cost.
            dear = self._differences.cost > _DEAR
            if dear or self._affordable(self.left) < 2:
                yield from descent.restore()
            if dear and best and descent.best is best and iteration > 1 and self.left < patience:
                break
        else:
            self._interrupted = descent.state == "gaining"
        if descent.point.values[0] < self._record():
            yield from descent.restore()

    def optimality(self) -> Optimality | None:
        leader, latest = self.leader, self._latest
        lead = self._polished - self._margin(_WORTH_POLISHING) if leader else np.inf
        descent = latest if latest and latest.best and latest.best.values[0] < lead else leader
        if descent is None or descent.best is None or not descent.iterations:
            return None
        tolerance = max(_WORTH_POLISHING * abs(descent.best.values[0]), 1e8 * descent.goal.absolute)
        tolerance = max(tolerance, 100 * descent.tolerance(), 2 * descent.leeway())
        state = descent.state
        if state == "converged" and abs(descent.best.values - descent.point.values)[0] > tolerance:
            state = "stalled"  # it has converged elsewhere, or could not step inside the limits
        found = optimum(descent, descent.best, np.array([tolerance]), state == "converged")
        return optimality(self._cube.task, state, [found])

    def _affordable(self, left: float) -> float:
        """How many iterations the budget still pays for."""
        return left / (self._differences.cost + 4)

    def _record(self) -> float:
        """The best feasible value before this turn."""
        return float(self._archive.objectives[0, 0]) if self._archive.front_size else np.inf

    def _margin(self, share: float) -> float:
        return share * abs(self._record()) if self._archive.front_size else 0.0

    def _overtaken(self) -> bool:
        """Whether another search has found a better design than local steps have."""
        leader = self._unfinished()
        within_reach = min(leader.promise, self._margin(_ROUGHLY)) if leader else 0.0
        return self._record() < self._polished - self._margin(_WORTH_POLISHING) - within_reach

    def _unfinished(self) -> Descent | None:
        return self.leader if self.leader and self.leader.state == "gaining" else None

    def _can_wait(self, descent: Descent) -> bool:
        settled = descent.promise < _ROUGHLY * min(abs(descent.point.values[0]), 5 * descent.travel)
        return settled and _RESERVE + 5 < self._affordable(self.left) < _AMPLE

    def _hopeless(self, descent: Descent) -> bool:
        """Whether it is behind the record, and settling there or taking the leader's reserve."""
        behind = descent.point.values[0] - self._record()
        if behind > 0 and self._unfinished() and self._affordable(self.left) < _RESERVE:
            return True
        apart = np.abs(self._optima - self._stretched.of(descent.point.x)).max(axis=1)
        if apart.min(initial=np.inf) < _SAME_BASIN:
            return bool(behind > 0.3 * descent.promise)
        doubt = 100 if self._affordable(self.left) < _AMPLE else 1e4
        return descent.iterations > 2 and behind > doubt * descent.promise

    def _start(self) -> Steps[Descent]:
        """From the best design if that is new. Else by turns: near it, anywhere, and a mixture."""
        space, rng, cube = self._space, self._rng, self._cube
        best = space.from_unit(self._archive.unit[:1])
        if len(best) and (self._overtaken() or not len(self._optima)):
            x, self._polished = best, self._record()
        elif self._centre_is_due:
            self._centre_is_due = False
            x = cube.designs(space.sample(1, rng), rng.uniform(0.48, 0.52, (1, self._size)))
        else:
            kind = (0, 2, 1)[self._restarts % 3] if self._archive.front_size else 1
            self._restarts += 1
            if kind == 0:
                jolted = cube.of(best) + _JOLT * rng.standard_normal(self._size)
                x = cube.designs(best, 1 - np.abs(jolted % 2 - 1))
            elif kind == 1:
                cube = self._others[self._restarts // 3 % 2]
                x = cube.designs(space.sample(4, rng), rng.random((4, self._size)))
                offsets = self._stretched.of(x)[:, None] - self._visited
                x = x[[(offsets**2).sum(axis=2).min(axis=1, initial=np.inf).argmax()]]
            else:
                changed = rng.random(space.dimension) < 0.3
                changed[rng.integers(space.dimension)] = True
                x = np.where(changed, space.sample(1, rng), best)
        self._differences.doubt(self._latest is not None and self._latest.state == "stalled")
        (start,) = yield from cube.evaluate(x)
        seen = np.abs(self._archive.objectives[np.isfinite(self._archive.objectives)])
        least = 1e-14 * float(np.quantile(seen, 0.25)) if len(seen) else 0.0
        goal = Goal(np.ones((1, 1)), np.zeros(1), least, _PRECISION)
        leader, curvature = self.leader, None
        if leader and leader.state != "stalled" and leader.cube is cube:
            near = np.abs(leader.point.z - start.z).mean() < _JOLT
            curvature = deepcopy(leader.curvature) if near else None
        return Descent(cube, self._differences, start, goal, curvature)
