"""Adjusting a design until its requirements have given values."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from optfw.axiomatic.adjustment import Targets, adjust_to, set_jointly, solving_order
from optfw.axiomatic.coupling import Pair, couple, pair, significant
from optfw.axiomatic.design_matrix import parameter_names
from optfw.axiomatic.steps import Point, Procedure, differentiate, execute
from optfw.axiomatic.verdict import order_in_words
from optfw.errors import InputError, check_count, located
from optfw.evaluation.derivatives import STEP, derivatives, normalized
from optfw.evaluation.probe import Probe, check_defined, check_share, numbers, output_names
from optfw.evaluation.problem import Problem
from optfw.evaluation.subspace import Subspace
from optfw.evaluation.table import MARGIN
from optfw.findings import Findings
from optfw.numerics.sampling import full_factorial
from optfw.problem.axioms import check_threshold
from optfw.problem.space import Space
from optfw.problem.units import to_unit
from optfw.wording import counted, listed, quantity

_MOST_ENUMERATED = 32
_STEPS = 25
_FD_STEP = 1e-6


def adjust(
    problem: Problem,
    design: Mapping[str, Any],
    *,
    targets: Mapping[str, float | str],
    design_parameters: Sequence[str] | None = None,
    threshold: float | None = None,
    tolerance: float = 1e-6,
    sweeps: int = 30,
) -> Findings:
    """The design whose outputs have given values, found by setting each with its own variable."""
    import pandas as pd

    threshold = check_threshold(problem.axioms.threshold if threshold is None else threshold)
    tolerance, sweeps = check_share("tolerance", tolerance), check_count("sweeps", sweeps)
    wanted = _checked_targets(problem, targets)
    probe = Probe(problem)
    movable = Subspace(probe, design, parameter_names(problem, design_parameters, design))
    space = movable.space
    if not space.dimension:
        raise InputError("every design parameter is held fixed, so there is nothing to adjust")
    nominal = probe.nominal(movable.design(movable.start))
    names = output_names(problem, nominal, list(wanted))
    before = check_defined(nominal, names)

    slopes = derivatives(probe, nominal, names, space.names, STEP)
    elasticities = np.nan_to_num(normalized(probe, nominal, names, space.names, slopes)[0][0])
    strong = significant(elasticities, threshold)
    # Only a real variable can meet a target exactly, so stepped ones move only if needed.
    if len(pair(elasticities * space.is_real)) == len(pair(elasticities)):
        elasticities *= space.is_real
    values = np.array(list(wanted.values()))
    scales = np.abs(np.where(values != 0, values, np.where(before != 0, before, 1.0)))
    goal = Targets(values, scales, tolerance, sweeps, _STEPS, _FD_STEP, scan=True)

    def evaluate(x: np.ndarray) -> list[Point]:
        none = np.empty(0)
        return [
            Point(row, none, none, numbers(result, names)[0], result["violation"][0])
            for row, result in zip(x, movable.results(x), strict=True)
        ]

    procedure = _best_adjustment(
        space, movable.start, lambda keep: couple(elasticities * keep, threshold), goal
    )
    history, blocks, enumerated = execute(procedure, evaluate)
    rows, reals = list(range(len(names))), np.flatnonzero(space.is_real).tolist()
    spare = [space.names[c] for c in reals if all(c != own for b in blocks for _, own in b)]
    helped = False
    if spare and goal.error_norm(history[-1], rows) > tolerance:
        joint = execute(set_jointly(space, history[-1], rows, reals, goal), evaluate)
        if helped := goal.error_norm(joint, rows) <= tolerance:
            history.append(joint)
    end = history[-1]
    met = np.abs(goal.errors(end)) <= tolerance
    adjusted, result = movable.design(end.x), movable.result(end.x)
    broken = [name for name in problem.constraints if not result[MARGIN + name][0] >= 0]

    sentences = ["Every target is met." if met.all() else ""]
    sentences += [
        f"The target of {quantity(problem, name, wanted[name], 6)} for {name} was not reached: "
        f"the closest is {quantity(problem, name, reached, 6)}."
        for name, reached, hit in zip(names, end.requirements, met, strict=True)
        if not hit
    ]
    if enumerated:
        sentences.append(f"Every level of {listed(space.names[c] for c in enumerated)} was tried.")
    if helped:
        sentences.append(
            f"The paired parameters could not reach the targets, so {listed(spare)} moved too."
        )
    elif blocks and len(history) > 1:
        order = order_in_words(blocks, names, space.names)
        # A weak pair may serve the solver, but must not read as advice.
        how = f", setting {order}" if all(strong[own] for b in blocks for own in b) else ""
        sentences.append(f"It took {counted(len(history) - 1, 'sweep')}{how}.")
    moved = [space.names[column] for column in np.flatnonzero(end.x != movable.start)]
    if moved:
        settings = (f"{name} = {quantity(problem, name, adjusted[name], 6)}" for name in moved)
        sentences.append(f"The design now has {listed(settings)}.")
    at_bound = (end.x == space.lower) | (end.x == space.upper)
    if not met.all() and at_bound.any():
        sentences.append(f"At a bound: {listed(space.names[c] for c in np.flatnonzero(at_bound))}.")
    if problem.constraints:
        sentences.append(f"It breaks {listed(broken)}." if broken else "It meets every constraint.")

    tables = {
        "targets": pd.DataFrame(
            {"before": before, "target": values, "after": end.requirements, "met": met},
            pd.Index(names, name="requirement"),
        ),
        "adjusted": pd.DataFrame(result),
        "history": pd.DataFrame(
            [movable.design(p.x) | dict(zip(names, p.requirements, strict=True)) for p in history]
        ).rename_axis("sweep"),
    }
    found = {
        "design": adjusted,
        "reached": bool(met.all()),
        "feasible": bool(result["feasible"][0]),
        "sweeps": len(history) - 1,
    }
    return probe.findings(sentences, found, tables, {})


def _checked_targets(problem: Problem, targets: Any) -> dict[str, float]:
    if not isinstance(targets, Mapping) or not targets:
        raise InputError(
            f"targets must give a value for each output by name, such as "
            f"{{{problem.objectives[0]} = 10}}, not {targets!r}"
        )
    wanted = {}
    for name, value in targets.items():
        with located(f"target of {name!r}"):
            wanted[name] = float(to_unit(value, problem.units.get(name, "")))
            if not math.isfinite(wanted[name]):
                raise InputError(f"expected a finite number, not {value!r}")
    return wanted


def _best_adjustment(
    space: Space, x: np.ndarray, coupling_of: Callable[[np.ndarray], Any], goal: Targets
) -> Procedure[tuple[list[Point], list[list[Pair]], list[int]]]:
    """The history of the best adjustment, its blocks, and the columns that were enumerated."""
    everything = range(len(goal.values))
    coupling = coupling_of(np.ones(space.dimension))
    stepped = [column for _, column in coupling.pairs if not space.is_real[column]]
    # Once the stepped parameters have their levels, the real ones set their own requirements.
    keep = np.zeros((len(goal.values), space.dimension))
    reals = [(row, column) for row, column in coupling.pairs if column not in stepped]
    keep[np.ix_([row for row, _ in reals], [column for _, column in reals])] = 1.0
    blocks = solving_order(coupling_of(keep))

    starts, enumerated = x[None], []
    if stepped and space.levels[stepped].prod() <= _MOST_ENUMERATED:
        levels, enumerated = full_factorial(space.lower[stepped], space.upper[stepped]), stepped
        starts = np.tile(x, (len(levels), 1))
        starts[:, stepped] = levels[np.argsort(abs(levels - x[stepped]).sum(1), kind="stable")]
    elif stepped:
        history = yield from _solve(space, x, solving_order(coupling), goal)
        starts = history[-1].x[None]

    histories = []
    for start in starts:
        histories.append((yield from _solve(space, start, blocks, goal)))
        if goal.error_norm(histories[-1][-1], everything) <= goal.tolerance:
            break
    best = min(histories, key=lambda history: goal.error_norm(history[-1], everything))
    if len(histories) < len(starts):
        enumerated = []
    rounded = [[pair] for pair in coupling.pairs if pair[1] in stepped]
    return best, [*rounded, *blocks], enumerated


def _solve(
    space: Space, x: np.ndarray, blocks: list[list[Pair]], goal: Targets
) -> Procedure[list[Point]]:
    """Sweeps; and a joint solution, if they stall or the matrix was misleading."""
    (start,) = yield x[None]
    pairs = [pair for block in blocks for pair in block]
    rows, columns = [row for row, _ in pairs], [column for _, column in pairs]
    slopes = yield from differentiate(space, start, columns, goal.fd_step)
    history = yield from adjust_to(space, start, blocks, goal, slopes.requirements)
    if len(blocks) > 1 and goal.error_norm(history[-1], rows) > goal.tolerance:
        closest = min(history, key=lambda point: goal.error_norm(point, rows))
        joint = yield from set_jointly(space, closest, rows, columns, goal)
        if goal.error_norm(joint, rows) <= goal.tolerance:
            history.append(joint)
    return history
