"""Least squares on polynomials of the coded factors, or on terms that the user writes."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from optfw.errors import InputError, check_known, located
from optfw.experiments.coding import Coding, Observations, Settings
from optfw.numerics.least_squares import least_squares
from optfw.problem.expression import CONSTANTS, Expression

MOST_TERMS = 500


class Polynomial:
    """Products of numeric factors, each coded from -1 to 1, and of levels' 0/1 indicators."""

    def __init__(self, coding: Coding, terms: Sequence[tuple[tuple[int, float | None], ...]]):
        """A term is a tuple of (column of codes, level), the level being None for a number."""
        self.coding, self.terms = coding, [(), *terms]
        self.names = [self._name(term) for term in self.terms]

    def __call__(self, settings: Settings) -> np.ndarray:
        codes = self.coding(settings)
        matrix = np.ones((len(codes), len(self.terms)), order="F")
        for position, term in enumerate(self.terms):
            for column, level in term:
                code = codes[:, column]
                matrix[:, position] *= 2 * code - 1 if level is None else code == level
        return matrix

    def _name(self, term: tuple[tuple[int, float | None], ...]) -> str:
        parts = []
        for column, level in term:
            name = self.coding.names[column]
            parts.append(
                name if level is None else f"[{name} = {self.coding.levels[name][int(level)]}]"
            )
        return f"{parts[0]}²" if len(set(parts)) < len(parts) else " × ".join(parts) or "1"


def linear(coding: Coding, observed: Observations) -> Polynomial:
    """A slope for each numeric factor that varies, and a step for each level but the first."""
    return Polynomial(coding, [(effect,) for effect in _effects(coding, observed)])


def quadratics(coding: Coding, observed: Observations) -> Iterator[Polynomial]:
    """The full quadratic, then ever fewer of its terms, for tables that cannot carry them all."""
    effects = _effects(coding, observed)
    if len(effects) > MOST_TERMS:
        return
    squares = [(e, e) for e in effects if e[1] is None and len(set(observed.codes[:, e[0]])) > 2]
    products = [(a, b) for a, b in combinations(effects, 2) if a[0] != b[0]]
    numeric = [(a, b) for a, b in products if a[1] is None and b[1] is None]
    for extra in (squares + products, squares + numeric, squares, products, numeric):
        if extra and len(effects) + len(extra) < min(len(observed.means), MOST_TERMS):
            yield Polynomial(coding, [*((effect,) for effect in effects), *extra])


def _effects(coding: Coding, observed: Observations) -> list[tuple[int, float | None]]:
    effects: list[tuple[int, float | None]] = []
    for column, codes in enumerate(observed.codes.T):
        others = np.unique(codes)[1:].tolist()
        if column >= len(coding.ranges):
            effects += [(column, level) for level in others]
        elif others:
            effects.append((column, None))
    return effects


class Terms:
    """A constant and the user's expressions of factors and derived inputs."""

    def __init__(
        self, texts: Sequence[Any], derived: Mapping[str, str], observed: Observations
    ) -> None:
        if len(texts) > MOST_TERMS:
            raise InputError(f"a fit may have at most {MOST_TERMS} terms")
        self._factors, self._derived = list(observed.settings), dict(derived)
        self._inputs: dict[str, Expression] = {}
        self._terms: list[Expression] = []
        for text in (str(text).strip() for text in texts):
            column = observed.settings.get(text)
            if column is not None and column.dtype == object:
                levels = list(dict.fromkeys(column.tolist()))[1:]
                self._terms += [Expression(f"{text} == {level!r}") for level in levels]
            elif text != "1":
                with located(f"term {text!r}"):
                    self._terms.append(self._compiled(text, ()))
        self._terms.insert(0, Expression("1"))
        matrix = self(observed.settings)
        for name, column in zip(self.names, matrix.T, strict=True):
            if not np.isfinite(column).all():
                row = int(np.isfinite(column).argmin())
                at = ", ".join(f"{k} = {v[row]}" for k, v in observed.settings.items())
                raise InputError(f"term {name!r} is undefined at the trial with {at}")
        # The shares of a mixture add up to a constant, and then stand in for it.
        if (
            len(self._terms) > 2
            and np.allclose(matrix[:, 1:].sum(1), matrix[0, 1:].sum())
            and matrix[0, 1:].sum()
        ):
            del self._terms[0]

    @property
    def names(self) -> list[str]:
        return [term.text for term in self._terms]

    def __call__(self, settings: Settings) -> np.ndarray:
        values = dict(settings)
        count = len(values[self._factors[0]])
        for name, formula in self._inputs.items():
            values[name] = formula(values)
        columns = [np.full(count, term(values)) for term in self._terms]
        for name, column in zip(self.names, columns, strict=True):
            if column.dtype.kind not in "fb":
                raise InputError(f"term {name!r} is not a number")
        return np.column_stack(columns).astype(float)

    def _compiled(self, text: str, within: tuple[str, ...]) -> Expression:
        """The expression, with the derived inputs that it reads entered before it."""
        expression = Expression(text)
        known = [*self._factors, *self._derived]
        check_known("factor or derived input", sorted(expression.names - CONSTANTS.keys()), known)
        for name in sorted(expression.names & self._derived.keys() - self._inputs.keys()):
            if name in within:
                raise InputError(f"{name!r} is derived from itself")
            with located(name):
                self._inputs[name] = self._compiled(self._derived[name], (*within, name))
        return expression


@dataclass(frozen=True)
class LeastSquares:
    """An ordinary least-squares fit.

    Attributes:
        left_out: for each setting, what a fit without it predicts there; NaN if there is none.
    """

    basis: Polynomial | Terms
    coefficients: np.ndarray
    left_out: np.ndarray

    @classmethod
    def of(cls, basis: Polynomial | Terms, observed: Observations) -> "LeastSquares":
        """Fit the terms, refusing any that the settings cannot tell apart."""
        if len(basis.names) > len(observed.means):
            raise InputError(
                f"{len(basis.names)} terms need results at as many different settings, "
                f"and there are {len(observed.means)}"
            )
        matrix = basis(observed.settings)
        return cls(basis, *least_squares(matrix, observed.means, observed.counts, basis.names))

    def __call__(self, settings: Settings) -> np.ndarray:
        # Not a matrix product, whose last digit would depend on the size of the batch.
        columns = self.basis(settings).T
        return np.asarray(
            sum(c * column for c, column in zip(self.coefficients, columns, strict=True))
        )
