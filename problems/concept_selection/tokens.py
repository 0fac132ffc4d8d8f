"""Intuitionistic fuzzy tokens: a degree of belief and a degree of disbelief."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

import optfw as of
from optfw_problems._shared.inputs import number
from optfw_problems.concept_selection.schema import brief

TOLERANCE = 1e-9


class Token(NamedTuple):
    """Membership `mu` and non-membership `nu`. `a & b` is AND, `a | b` is OR."""

    mu: float
    nu: float

    @property
    def interval(self) -> tuple[float, float]:
        """Where the degree of truth may lie."""
        return self.mu, 1 - self.nu

    @property
    def width(self) -> float:
        """The length of the interval; negative for a contradiction."""
        width = 1 - self.mu - self.nu
        return 0.0 if abs(width) <= TOLERANCE else width

    @property
    def kind(self) -> str:
        """One of deterministic, fuzzy, imprecise, incomplete and contradictory."""
        if self.width < 0:
            return "contradictory"
        if self.width >= 1 - TOLERANCE:
            return "incomplete"
        if self.width > 0:
            return "imprecise"
        return "deterministic" if min(self) <= TOLERANCE else "fuzzy"

    def corrected(self) -> "Token":
        """The token itself or, if it is contradictory, with half the lesser degree off both."""
        if self.width >= 0:
            return self
        excess = min(self) / 2
        return Token(self.mu - excess, self.nu - excess)

    def __and__(self, other: "Token") -> "Token":
        return all_of([self, other])

    def __or__(self, other: "Token") -> "Token":
        return any_of([self, other])

    def __str__(self) -> str:
        return f"({self.mu:.6g}, {self.nu:.6g})"


TRUE = Token(1.0, 0.0)
UNKNOWN = Token(0.0, 0.0)


def all_of(tokens: Iterable[Token]) -> Token:
    """AND: the least belief and the greatest disbelief."""
    beliefs, disbeliefs = zip(*tokens, strict=True)
    return Token(min(beliefs), max(disbeliefs))


def any_of(tokens: Iterable[Token]) -> Token:
    """OR: the greatest belief and the least disbelief."""
    beliefs, disbeliefs = zip(*tokens, strict=True)
    return Token(max(beliefs), min(disbeliefs))


def as_token(pair: Any, place: str) -> Token:
    """A token from a user's pair of degrees, not yet corrected."""
    if isinstance(pair, np.ndarray):
        pair = pair.tolist()
    if not isinstance(pair, list | tuple) or len(pair) != 2:
        raise of.InputError(f"{place}: a token is a pair [mu, nu], not {brief(pair)}")
    return Token(*(number(f"{place}: a degree", degree, 0, 1) for degree in pair))
