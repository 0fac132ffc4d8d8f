"""What the multipliers of a descent say, in the user's names and units."""

import numpy as np

from optfw.drivers.contract import Task
from optfw.drivers.local.coordinates import Point
from optfw.drivers.local.descent import Descent
from optfw.drivers.optimality import ActiveLimit, Optimality, Optimum, State

# A multiplier below this share of the largest force is rounding.
_NEGLIGIBLE = 1e-6


def optimality(task: Task, state: State, designs: list[Optimum]) -> Optimality:
    """The evidence of a whole search."""
    held = [n for n, real in zip(task.space.names, task.space.is_real, strict=True) if not real]
    return Optimality(state=state, designs=designs, held=held)


def optimum(descent: Descent, best: Point, tolerances: np.ndarray, converged: bool) -> Optimum:
    """The evidence at one design. Multipliers mean something only where it has converged."""
    problem = descent.cube.task.problem
    count = len(problem.objectives)
    signs = [-1.0 if name in problem.maximize else 1.0 for name in problem.objectives]
    pull = descent.multipliers[:count] / descent.goal.weights.max(axis=0)
    column = int((pull >= 0.1 * pull.max()).argmax())
    weight = descent.multipliers[column]
    return Optimum(
        objectives=(best.values[:count] * signs).tolist(),
        tolerances=tolerances.tolist(),
        objective=problem.objectives[column],
        gain=float(np.nan_to_num(max(descent.promise, 0.0) / weight, posinf=0.0)),
        active=_active(descent, best, descent.multipliers / weight) if converged else [],
    )


def _active(descent: Descent, best: Point, multipliers: np.ndarray) -> list[ActiveLimit]:
    cube, count = descent.cube, descent.goal.weights.shape[1]
    forces = np.abs(multipliers) * np.linalg.norm(descent.jacobian, axis=1)
    least = _NEGLIGIBLE * forces.max()
    worths: dict[str, float] = {}
    if (rows := np.flatnonzero(forces[count:] > least)).size:
        names, units = cube.task.constraint_rows.sources(best.batch)
        for row in rows.tolist():
            worth = float(multipliers[count + row] / units[row])
            worths[names[row]] = worths.get(names[row], 0.0) + worth
    compiled = cube.task.problem.compiled
    for name, rule in compiled.constraints.items() if descent.tangential else ():
        if rule.has_equality and rule in compiled.input_constraints:
            worths[name] = np.nan
    active = [
        ActiveLimit(kind="constraint", name=name, worth=None if np.isnan(worth) else worth)
        for name, worth in worths.items()
    ]
    slope, z = multipliers @ descent.jacobian, descent.point.z
    pressed = np.where(slope > 0, z, 1 - z) < 1e-9
    for place in np.flatnonzero(pressed & (np.abs(slope) > least)).tolist():
        active.append(
            ActiveLimit(
                kind="lower" if slope[place] > 0 else "upper",
                name=cube.task.space.names[cube.columns[place]],
                worth=float(abs(slope[place]) / cube.stretches(descent.point.x)[place]),
            )
        )
    return active
