"""Tests of a least-squares fit: coefficients with their errors, R², ANOVA and aliases."""

import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from optfw.errors import InputError
from optfw.experiments.coding import Observations
from optfw.experiments.fits import student
from optfw.experiments.least_squares import LeastSquares, model_matrix
from optfw.experiments.polynomials import Polynomial, is_power, main_effects, polynomial
from optfw.numerics.least_squares import Solution, independent_columns, least_squares

Row = dict[str, str | float]
_BLENDING = "linear blending"
_ALIAS_WEIGHT = 1e-3
_MOST_LEVELS = 10


def goodness(fitted: LeastSquares) -> dict[str, float]:
    """S, the three R², and PRESS, which leaves out one trial at a time."""
    solution, values = fitted.solution, fitted.observed.values
    total = float(((values - values.mean()) ** 2).sum()) if np.ptp(values) else math.nan
    press = fitted.press
    return {
        "s": math.sqrt(solution.variance),
        "r2": 1 - float(solution.residuals @ solution.residuals) / total,
        "r2_adjusted": 1 - solution.variance * (len(values) - 1) / total,
        "r2_predicted": 1 - press / total,
        "press": press,
    }


def coefficients(fitted: LeastSquares) -> list[Row]:
    """The terms as they were fitted, then the shifts of the blocks."""
    solution, blocks = fitted.solution, fitted.observed.blocks
    shifts, unit = len(blocks) - 1, np.eye(len(solution.coefficients))
    names, weights = list(fitted.basis.names), unit[shifts:]
    matrix = model_matrix(fitted.basis, fitted.observed)
    if not _is_mixture(fitted):
        matrix = matrix - matrix.mean(axis=0)
    inflation = (solution.root**2).sum(axis=1) * (matrix**2).sum(axis=0)
    vifs = np.where(inflation > 0.5, inflation, np.nan)[shifts:].tolist()
    if shifts:
        names += [f"[block {label}]" for label in blocks]
        weights = np.vstack([weights, unit[:shifts], -unit[:shifts].sum(axis=0)])
        vifs += [math.nan] * len(blocks)
    rows = _estimates(solution, names, weights)
    return [row | {"vif": vif} for row, vif in zip(rows, vifs, strict=True)]


def natural_coefficients(fitted: LeastSquares) -> list[Row]:
    """A polynomial in the factors' own units. The user's own terms need no such table."""
    if not isinstance(fitted.basis, Polynomial):
        return []
    names, weights = fitted.basis.in_natural_units()
    blocks = len(fitted.observed.blocks) - 1
    return _estimates(fitted.solution, names, np.pad(weights, ((0, 0), (blocks, 0))))


def effects(fitted: LeastSquares) -> list[Row]:
    """Twice each coded coefficient, with levels measured from their mean; the clearest first."""
    solution, basis = _symmetric(fitted), fitted.basis
    own = [place for place, (_, row) in enumerate(basis.sources) if row]
    step = 2.0 if isinstance(basis, Polynomial) and not _is_mixture(fitted) else 1.0
    weights = step * np.eye(len(solution.coefficients))[len(fitted.observed.blocks) - 1 :]
    rows = _estimates(solution, [basis.names[place] for place in own], weights[own], "effect")
    size = "t" if solution.freedom else "effect"
    return sorted(rows, key=lambda row: -abs(float(row[size])))


def _estimates(
    solution: Solution, names: list[str], weights: np.ndarray, title: str = "coefficient"
) -> list[Row]:
    """Weighted sums of the coefficients, each with its t test and confidence interval."""
    from scipy.special import stdtr

    values = weights @ solution.coefficients
    errors = np.sqrt(solution.variance * ((weights @ solution.root) ** 2).sum(axis=1))
    with np.errstate(all="ignore"):
        t = values / errors
    reach = student(solution.freedom) * errors
    columns = {
        title: values,
        "standard_error": errors,
        "t": t,
        "p_value": 2 * stdtr(max(solution.freedom, 1), -np.abs(t)),
        "low": values - reach,
        "high": values + reach,
    }
    return [
        {"term": name, **{key: float(column[row]) for key, column in columns.items()}}
        for row, name in enumerate(names)
    ]


def level_means(observed: Observations, shifts: np.ndarray) -> list[Row]:
    """Taguchi's response table: the mean result at each level, and the factors ranked by range."""
    values, means = observed.values - shifts, {}
    for name, column in observed.settings.items():
        levels = dict.fromkeys((column if column.dtype == object else np.sort(column)).tolist())
        if 1 < len(levels) <= min(_MOST_LEVELS, len(values) / 2):
            means[name] = {level: values[column[observed.group] == level] for level in levels}
    deltas = {k: float(np.ptp([v.mean() for v in each.values()])) for k, each in means.items()}
    return [
        {
            "factor": name,
            "level": level,
            "trials": len(results),
            "mean": float(results.mean()),
            "delta": deltas[name],
            "rank": 1 + sum(delta > deltas[name] for delta in deltas.values()),
        }
        for name, each in means.items()
        for level, results in each.items()
    ]


def anova(fitted: LeastSquares) -> list[Row]:
    """Each source is tested by its adjusted (type III) sum of squares.

    The sequential (type I) sum takes the sources in the order of the table.
    """
    observed, solution = fitted.observed, _symmetric(fitted)
    y, blocks = observed.values, len(observed.blocks) - 1
    sources = [("blocks", "")] * blocks + fitted.basis.sources
    # What stands for the mean: the constant, or the shares of a mixture.
    base = [i for i, source in enumerate(sources) if source in (("", ""), (_BLENDING, ""))]
    order = [*base, *(i for i in range(len(sources)) if i not in base)]
    sequential = np.empty(len(sources))
    sequential[order] = (np.linalg.qr(_symmetric_matrix(fitted)[:, order])[0].T @ y) ** 2
    total, residual = float(((y - y.mean()) ** 2).sum()), float((solution.residuals**2).sum())
    error = (solution.variance, solution.freedom)
    unit, projected = np.eye(len(sources)), solution.q.T @ y

    def tested(name: str, hypothesis: np.ndarray, in_order: float) -> Row:
        span = np.linalg.qr((hypothesis @ solution.root).T)[0]
        return _row(
            name, len(hypothesis), float(((span.T @ projected) ** 2).sum()), error, in_order
        )

    rows = [_row("model", len(sources) - 1, total - residual, error)] if len(order) > 1 else []
    if len(base) > 1:  # the shares have no effect if their coefficients are equal
        rest = total - residual - sequential[order[len(base) :]].sum()
        rows.append(tested(_BLENDING, unit[base[1:]] - unit[base[0]], rest))
    members: dict[tuple[str, str], list[int]] = defaultdict(list)
    for place in order[len(base) :]:
        for key in {(sources[place][0], ""): 0, sources[place]: 0}:
            members[key].append(place)
    groups = list(dict.fromkeys(group for group, _ in members))
    for group, row in sorted(members, key=lambda key: groups.index(key[0])):
        if places := members[group, row] if group or row else []:
            rows.append(tested(row or group, unit[places], sequential[places].sum()))
    rows.append(_row("residual", solution.freedom, residual))
    rows += curvature(fitted)
    pure, freedom = observed.pure_error
    if freedom and (unexplained := solution.freedom - freedom):
        misfit = max(residual - pure, 0.0)
        rows.append(_row("lack of fit", unexplained, misfit, (pure / freedom, freedom)))
        rows.append(_row("pure error", freedom, pure))
    return [*rows, _row("total", len(y) - 1, total) | {"mean_square": math.nan}]


def curvature(fitted: LeastSquares) -> list[Row]:
    """The test of the centre points of a two-level design: a part of the residual."""
    basis, observed, solution = fitted.basis, fitted.observed, fitted.solution
    if not isinstance(basis, Polynomial) or solution.freedom < 2:
        return []
    codes = observed.codes[:, : len(basis.coding.ranges)]
    codes = codes[:, np.ptp(codes, axis=0) > 0]
    centre = (np.abs(codes - 0.5) < 0.01).all(axis=1)
    if centre.all() or not np.isin(codes[~centre].round(9), (0, 1)).all():
        return []
    column = centre[observed.group] * 1.0
    column -= solution.q @ (solution.q.T @ column)
    if column @ column < 1e-9:
        return []
    squares = float((column @ observed.values) ** 2 / (column @ column))
    rest = max(float(solution.residuals @ solution.residuals) - squares, 0.0)
    return [_row("curvature", 1, squares, (rest / (solution.freedom - 1), solution.freedom - 1))]


def _row(
    source: str,
    freedom: int,
    squares: float,
    error: tuple[float, int] = (math.nan, 1),
    sequential: float | None = None,
) -> Row:
    """A row of the ANOVA. `error` is the mean square to test against, and its freedom."""
    from scipy.special import fdtrc

    mean_square = squares / freedom if freedom else math.nan
    with np.errstate(all="ignore"):
        f = float(np.divide(mean_square, error[0]))
    return {
        "source": source,
        "df": freedom,
        "sequential_ss": squares if sequential is None else float(sequential),
        "adjusted_ss": squares,
        "mean_square": mean_square,
        "f": f,
        "p_value": float(fdtrc(max(freedom, 1), max(error[1], 1), f)),
    }


def aliases(fitted: LeastSquares, missing: list[str]) -> Iterator[Row]:
    """The terms outside the fit that these trials cannot tell from terms in it, or each other."""
    basis, observed = fitted.basis, fitted.observed
    if not isinstance(basis, Polynomial):
        return
    with suppress(InputError):  # too many to list
        coding, varied = basis.coding, main_effects(basis.coding, observed.settings)
        others = [t for t in polynomial("quadratic", coding, varied).terms if t not in basis.terms]
        # Two levels can never estimate a square, so report that only if the square was asked for.
        named = Polynomial(coding, others).names
        others = [
            term
            for term, name in zip(others, named, strict=True)
            if not is_power(term)
            or name in missing
            or len(set(observed.settings[term[0].factor])) > 2
        ]
        whole = Polynomial(coding, [*basis.terms, *others])
        matrix = _symmetric_columns(whole, fitted)
        names = np.array(["blocks"] * (len(observed.blocks) - 1) + whole.names)
        kept = independent_columns(matrix, 1e-9 if coding.mixture else _ALIAS_WEIGHT)
        weights = np.linalg.lstsq(matrix[:, kept], matrix[:, ~kept])[0].T
        for name, row in zip(names[~kept], weights, strict=True):
            partners = dict.fromkeys(names[kept][np.abs(row) > _ALIAS_WEIGHT].tolist())
            told = ", ".join("the constant" if one == "1" else one for one in partners)
            yield {"term": str(name), "aliased_with": told}


def standardized_residuals(fitted: LeastSquares) -> np.ndarray:
    """Each residual over its own standard error; NaN where a trial decides its own fit."""
    solution = fitted.solution
    variance = solution.variance * (1 - solution.leverages)
    usable = (solution.leverages < 1 - 1e-8) & (
        variance > 1e-24 * (fitted.observed.values**2).max()
    )
    return np.asarray(solution.residuals / np.sqrt(np.where(usable, variance, np.nan)))


def _is_mixture(fitted: LeastSquares) -> bool:
    return (_BLENDING, "") in fitted.basis.sources


def _symmetric(fitted: LeastSquares) -> Solution:
    """The same fit with levels coded to sum to zero, in which no level is the reference."""
    if not isinstance(fitted.basis, Polynomial) or not fitted.basis.coding.levels:
        return fitted.solution
    return least_squares(_symmetric_matrix(fitted), fitted.observed.values)


def _symmetric_matrix(fitted: LeastSquares) -> np.ndarray:
    if isinstance(fitted.basis, Polynomial):
        matrix = _symmetric_columns(fitted.basis, fitted)
        # A product without all the terms below it spans something else in another coding.
        if np.allclose(fitted.solution.q @ (fitted.solution.q.T @ matrix), matrix):
            return matrix
    return model_matrix(fitted.basis, fitted.observed)


def _symmetric_columns(basis: Polynomial, fitted: LeastSquares) -> np.ndarray:
    observed = fitted.observed
    terms = basis(observed.settings, sum_to_zero=True)[observed.group]
    return np.hstack([observed.block_columns, terms])
