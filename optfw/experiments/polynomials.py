"""Polynomials of the coded factors, and Scheffé's polynomials of the shares of a mixture."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations, combinations_with_replacement, islice, product
from typing import NamedTuple

import numpy as np

from optfw.errors import InputError
from optfw.experiments.coding import Coding, Settings

MOST_TERMS = 500
POLYNOMIALS = ("linear", "interactions", "quadratic", "special-cubic", "cubic")
_POWERS = {1: "", 2: "²", 3: "³"}


class Effect(NamedTuple):
    """A numeric factor; a `level` against the `reference` level; or a share `less` another."""

    factor: str
    level: int | None = None
    reference: int = 0
    less: str = ""


Term = tuple[Effect, ...]


class Polynomial:
    """Products of numeric factors in coded units, and of levels' 0/1 indicators.

    Attributes:
        names: of the terms.
        sources: for each term, its group and its row in an analysis of variance.
    """

    def __init__(self, coding: Coding, terms: Sequence[Term]) -> None:
        self.coding, self.terms = coding, list(terms)
        self.names = [self._name(term) for term in terms]
        self.sources = [self._source(term) for term in terms]

    def __call__(self, settings: Settings, *, sum_to_zero: bool = False) -> np.ndarray:
        """The model matrix. With `sum_to_zero`, the reference level counts -1 instead of 0."""
        coding, count = self.coding, len(next(iter(settings.values())))
        positions = coding(settings).T[len(coding.ranges) :]
        values = dict(zip(coding.levels, positions, strict=True))
        values |= {name: coding.coded(name, settings[name]) for name in coding.ranges}
        matrix = np.ones((count, len(self.terms)), order="F")
        for position, term in enumerate(self.terms):
            for factor, level, reference, less in term:
                column = values[factor] - values[less] if less else values[factor]
                if level is not None:
                    column = (column == level) - 1.0 * sum_to_zero * (column == reference)
                matrix[:, position] *= column
        return matrix

    def in_natural_units(self) -> tuple[list[str], np.ndarray]:
        """The terms in the factors' own units, and the matrix that gives their coefficients."""
        rows: dict[Term, np.ndarray] = {term: np.zeros(len(self.terms)) for term in self.terms}
        for position, term in enumerate(self.terms):
            # Each coded factor is (x - origin) / step; multiply the brackets out.
            for parts in product(*map(self._expanded, term)):
                if weight := math.prod(weight for _, weight in parts):
                    kept = tuple(effect for effect, _ in parts if effect)
                    rows.setdefault(kept, np.zeros(len(self.terms)))[position] += weight
        return [self._name(term, natural=True) for term in rows], np.array(list(rows.values()))

    def _expanded(self, effect: Effect) -> list[tuple[Effect | None, float]]:
        origin, step = self.coding.scale(effect.factor) if effect.level is None else (0.0, 1.0)
        return [(effect, 1 / step), (None, -origin / step)]

    def _name(self, term: Term, *, natural: bool = False, levels: bool = True) -> str:
        parts = []
        for (factor, level, _, less), power in Counter(term).items():
            name = f"({factor} − {less})" if less else factor
            if level is not None and levels:
                name = f"[{factor} = {self.coding.levels[factor][level]}]"
            elif natural and factor in self.coding.logarithmic:
                name = f"log({factor})"
            parts.append(name + _POWERS[power])
        return " × ".join(parts) or "1"

    def _source(self, term: Term) -> tuple[str, str]:
        if not term or (len(term) == 1 and term[0].factor in self.coding.components):
            return ("linear blending" if term else ""), ""
        groups = {1: "linear", 2: "squares" if is_power(term) else "interactions", 3: "cubic"}
        return groups[len(term)], self._name(term, levels=False)


def is_power(term: Term) -> bool:
    """Whether a term is a square or a cube."""
    return len(term) > 1 and len(set(term)) == 1


def main_effects(coding: Coding, settings: Settings) -> list[Effect]:
    """A slope for each numeric factor that varies, and a step for each level but the first."""
    effects = []
    for name, codes in zip(coding.names, coding(settings).T, strict=True):
        first, *others = np.unique(codes).tolist()
        if name in coding.levels:
            effects += [Effect(name, int(level), int(first)) for level in others]
        elif others:
            effects.append(Effect(name))
    return effects


def polynomial(kind: str, coding: Coding, effects: Sequence[Effect]) -> Polynomial:
    """All the terms of one of the `POLYNOMIALS`, whether or not some trials can estimate them."""
    shares = [effect for effect in effects if effect.factor in coding.components]
    others = [effect for effect in effects if effect not in shares]
    terms = _scheffe(kind, shares, others) if shares else _ordinary(kind, others)
    listed = list(islice(terms, MOST_TERMS + 1))
    if len(listed) > MOST_TERMS:
        raise InputError(f"a fit may have at most {MOST_TERMS} terms")
    return Polynomial(coding, listed)


def reduced_quadratics(coding: Coding, settings: Settings) -> Iterator[Polynomial]:
    """The quadratic, then ever fewer of its groups of terms, for trials that cannot carry all."""
    effects = main_effects(coding, settings)
    linear = polynomial("linear", coding, effects).terms
    free = [e for e in effects if e.factor not in coding.components]
    squares: list[Term] = [
        (e, e) for e in free if e.level is None and len(set(settings[e.factor])) > 2
    ]
    products = list(_products(free, 2))
    numeric = [term for term in products if all(effect.level is None for effect in term)]
    extras: list[list[Term]] = [squares + products, squares + numeric, squares, products, numeric]
    if coding.mixture:
        shares = [effect for effect in effects if effect not in free]
        whole = [t for t in _scheffe("quadratic", shares, free) if not is_power(t) or t in squares]
        if len(whole) < MOST_TERMS:
            yield Polynomial(coding, whole)
        extras = [list(_products(shares, 2))]
    for extra in extras:
        if extra and len(linear) + len(extra) <= MOST_TERMS:
            yield Polynomial(coding, [*linear, *extra])


def _ordinary(kind: str, effects: Sequence[Effect]) -> Iterator[Term]:
    if kind == "special-cubic":
        raise InputError("special-cubic is a model of a mixture, and these factors are none")
    numeric = [effect for effect in effects if effect.level is None]
    yield from [(), *((effect,) for effect in effects)]
    if kind in ("quadratic", "cubic"):
        yield from ((effect, effect) for effect in numeric)
    if kind != "linear":
        yield from _products(effects, 2)
    if kind == "cubic":
        yield from combinations_with_replacement(numeric, 3)


def _scheffe(kind: str, shares: Sequence[Effect], process: Sequence[Effect]) -> Iterator[Term]:
    """No constant and no squares of shares. Process factors enter up to the second order."""
    yield from ((share,) for share in shares)
    if kind == "linear":
        yield from ((effect,) for effect in process)
        return
    if kind != "interactions":
        yield from ((effect, effect) for effect in process if effect.level is None)
    yield from _products(shares, 2)
    # The shares add up to one, so these products hold the process factors' own effects.
    yield from ((share, effect) for effect in process for share in shares)
    yield from _products(process, 2)
    if kind.endswith("cubic"):
        yield from _products(shares, 3)
    if kind == "cubic":
        yield from ((a, b, Effect(a.factor, less=b.factor)) for a, b in combinations(shares, 2))


def _products(effects: Sequence[Effect], order: int) -> Iterator[Term]:
    return (t for t in combinations(effects, order) if len({e.factor for e in t}) == order)
