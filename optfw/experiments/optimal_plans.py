"""Plans for regions that are no box: mixtures, and D-optimal plans under constraints."""

import math
from contextlib import suppress
from dataclasses import replace
from itertools import combinations, compress, product

import numpy as np

from optfw.errors import InputError
from optfw.evaluation.problem import Problem
from optfw.experiments import plans
from optfw.experiments.coding import Coding
from optfw.experiments.mixture import Mixture, bounds
from optfw.experiments.polynomials import Polynomial, main_effects, polynomial
from optfw.experiments.standard_plans import Layout
from optfw.numerics.least_squares import independent_columns

_GRID = 3200
_STARTS, _SWEEPS, _BISECTIONS = 6, 20, 30
_SPARE_TRIALS = 4
_MOST_BOUNDED_COMPONENTS = 12


def mixture_plan(problem: Problem, mixture: Mixture, levels: int | None) -> Layout:
    """A simplex lattice or, under upper bounds, the extreme vertices and the middles of the edges.

    Both get the centroid and the blends halfway from it to each vertex. Other factors are crossed
    with them, at their two ends or at all their options.
    """
    space, blends = problem.space, _blends(problem, mixture, levels)
    others = [place for place, name in enumerate(space.names) if name not in mixture.components]
    ends = [np.linspace(-1, 1, int(space.levels[k]) if space.is_choice[k] else 2) for k in others]
    if len(blends) * np.prod([float(len(end)) for end in ends]) > plans.MOST_TRIALS:
        raise _too_large()
    coded = np.zeros((len(combos := list(product(*ends))), space.dimension))
    coded[:, others] = combos
    x = np.repeat(plans.at_levels(space, coded), len(blends), axis=0)
    x = plans.with_shares(problem, mixture, x, np.tile(blends, (len(combos), 1)), plans.FINE + 1)
    return Layout(x[np.sort(np.unique(x, axis=0, return_index=True)[1])])


def centroid(problem: Problem, mixture: Mixture) -> np.ndarray:
    """The shares at the mean of the region's vertices."""
    return np.asarray(_vertices(problem, mixture)[0].mean(axis=0))


def _vertices(problem: Problem, mixture: Mixture) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The corners of the region of blends, and the bounds of the shares."""
    from pydoe import extreme_vertices_design

    low, high = bounds(problem.variables, mixture.components)
    room = mixture.total - low.sum()
    if not low.sum() < mixture.total < high.sum():
        raise InputError(
            f"within their bounds the shares add up to between {low.sum():g} and {high.sum():g}, "
            f"which leaves no choice of blends with the total {mixture.total:g}"
        )
    if (high - low >= room * (1 - 1e-9)).all():
        return low + room * np.eye(len(low)), low, high
    if len(low) > _MOST_BOUNDED_COMPONENTS:
        raise InputError(
            f"at most {_MOST_BOUNDED_COMPONENTS} shares may have upper bounds in a plan"
        )
    shares = extreme_vertices_design(low / mixture.total, high / mixture.total)
    return shares * mixture.total, low, high


def _blends(problem: Problem, mixture: Mixture, levels: int | None) -> np.ndarray:
    from pydoe import simplex_lattice_design

    vertices, low, high = _vertices(problem, mixture)
    count, degree = len(low), (levels or 3) - 1
    if len(vertices) == count:
        if math.comb(count + degree - 1, degree) > plans.MOST_TRIALS:
            raise _too_large()
        outer = simplex_lattice_design(count, degree) @ vertices
    elif len(vertices) > plans.MOST_TRIALS // 2 or degree > plans.MOST_TRIALS // len(vertices):
        raise _too_large()
    else:
        # Two vertices end an edge if all shares but two stand at the same bound in both.
        bound = np.isclose(vertices, high) * 1 - np.isclose(vertices, low) * 1
        edges = [
            vertices[a] + (vertices[b] - vertices[a]) * step / degree
            for a, b in combinations(range(len(vertices)), 2)
            if (bound[a] * bound[b] > 0).sum() >= count - 2
            for step in range(1, degree)
        ]
        outer = np.vstack([vertices, *edges])
    middle = vertices.mean(axis=0)
    return np.vstack([outer, middle, (vertices + middle) / 2])


def _too_large() -> InputError:
    return InputError(
        f"this mixture plan has more than {plans.MOST_TRIALS:,} trials; take the plan 'optimal'"
    )


def optimal(
    problem: Problem, count: int | None, fit: str, taken: np.ndarray, rng: np.random.Generator
) -> Layout:
    """The trials that, with those `taken`, estimate a polynomial best: the greatest det(X'X)."""
    pool = _pool(problem, rng)
    if not len(pool):
        return Layout(pool)
    basis, matrix = model_columns(problem, np.vstack([pool, taken]), fit)
    q = np.linalg.qr(matrix)[0]
    options, known = q[: len(pool)], q[len(pool) :]
    fewest = q.shape[1] - (np.linalg.matrix_rank(known) if len(known) else 0)
    count = count or int(fewest) + _SPARE_TRIALS
    if count < fewest:
        raise InputError(f"the fit {fit!r} needs at least {fewest} trials, not {count}")
    prior = known.T @ known + 1e-6 * np.eye(q.shape[1]) / len(q)
    found = [_exchange(options, prior, rng.integers(len(pool), size=count)) for _ in range(_STARTS)]
    rows = max(found, key=lambda r: np.linalg.slogdet(prior + options[r].T @ options[r])[1])
    note = f"It is D-optimal for the fit {fit!r}, which has {len(basis.names)} terms here"
    earlier = ", together with the trials in the table" * bool(len(taken))
    return Layout(pool[np.sort(rows)], 0, [f"{note}{earlier}."])


def model_columns(problem: Problem, x: np.ndarray, fit: str) -> tuple[Polynomial, np.ndarray]:
    """The terms of a polynomial that these designs can estimate, and their model matrix."""
    space = problem.space
    settings = {
        name: column.astype(object if choice else float)
        for name, choice in zip(space.names, space.is_choice, strict=True)
        for column in [space.decode(x)[name]]
    }
    mixture = plans.mixture_of(problem)
    logarithmic = [v.name for v in space.variables if getattr(v, "log", False) and not mixture]
    coding = replace(Coding.spanning(settings, logarithmic), mixture=mixture)
    whole = polynomial(fit, coding, main_effects(coding, settings))
    kept = independent_columns(matrix := whole(settings), 1e-7)
    return Polynomial(coding, list(compress(whole.terms, kept))), matrix[:, kept]


def _pool(problem: Problem, rng: np.random.Generator) -> np.ndarray:
    """Candidates: a grid, the places where its lines meet a constraint, and a mixture's edges."""
    space, nothing = problem.space, np.empty((0, problem.space.dimension))
    steps = [
        np.linspace(-1, 1, int(count if choice else min(count, 5 if space.dimension < 6 else 3)))
        for count, choice in zip(space.levels, space.is_choice, strict=True)
    ]
    if math.prod(map(len, steps)) <= _GRID:
        coded = np.array(list(product(*steps)))
    else:
        coded = np.column_stack([rng.choice(step, _GRID) for step in steps])
    grid = plans.settable(problem, plans.at_levels(space, coded), plans.FINE)
    if mixture := plans.mixture_of(problem):
        with suppress(InputError):  # too many: the grid then stands alone
            grid = np.vstack([grid, mixture_plan(problem, mixture, 5).x])
    allowed = problem.compiled.admissible(grid)
    if allowed.all():
        return plans.fresh(problem, grid, nothing)
    inner = np.vstack([grid[allowed], plans.candidates(problem, nothing, rng)[:200]])
    if not len(inner):
        return inner
    # From each forbidden point, go towards the nearest allowed ones, and towards some others.
    outer = rng.permutation(grid[~allowed])[:1000]
    on_grid = inner[: max(allowed.sum(), 1)]
    nearest = [
        np.argsort(plans.gaps(space, on_grid, one))[np.arange(4) % len(on_grid)] for one in outer
    ]
    good = np.vstack([on_grid[np.ravel(nearest)], inner[rng.integers(len(inner), size=len(outer))]])
    bad = np.vstack([np.repeat(outer, 4, axis=0), outer])
    for _ in range(_BISECTIONS):
        middle = plans.settable(problem, (good + bad) / 2, plans.FINE)
        ok = problem.compiled.admissible(middle)[:, None]
        good, bad = np.where(ok, middle, good), np.where(ok, bad, middle)
    return plans.fresh(problem, np.vstack([inner, good]), nothing)


def _exchange(options: np.ndarray, prior: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The modified Fedorov algorithm: swap each trial for the candidate that gains most."""
    for _ in range(_SWEEPS):
        before = rows.copy()
        inverse = np.linalg.inv(prior + options[rows].T @ options[rows])
        variance = (options @ inverse * options).sum(axis=1)
        for place, old in enumerate(before):
            shared = options @ (inverse @ options[old])
            gain = (1 + variance) * (1 - variance[old]) + shared**2
            if gain.max() > 1 + 1e-6:
                rows[place] = new = gain.argmax()
                for row, sign in ((new, 1), (old, -1)):  # Sherman-Morrison
                    direction = inverse @ options[row]
                    weight = sign / (1 + sign * options[row] @ direction)
                    inverse -= weight * np.outer(direction, direction)
                    variance -= weight * (options @ direction) ** 2
        if (rows == before).all():
            break
    return rows
