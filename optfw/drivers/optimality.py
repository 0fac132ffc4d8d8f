"""Evidence of an optimum, as a search reports it and as a run's record stores it."""

from typing import Literal, TypedDict

State = Literal["converged", "gaining", "stalled"]


class ActiveLimit(TypedDict):
    """A constraint or a variable's bound that holds a design back.

    `worth` is its Lagrange multiplier: the gain in the objective for each unit by which it is
    relaxed, both in the user's units. None if that is unknown.
    """

    kind: Literal["constraint", "lower", "upper"]
    name: str
    worth: float | None


class Optimum(TypedDict):
    """Where local steps ended.

    Its `objectives` have the user's signs, and a design that beats them all by more than their
    `tolerances` refutes it. `gain` and each worth are in units of `objective`, with the other
    objectives held. `gain` is what the last step promised.
    """

    objectives: list[float]
    tolerances: list[float]
    objective: str
    gain: float
    active: list[ActiveLimit]


class Optimality(TypedDict):
    """`held` names the variables that local steps do not move."""

    state: State
    designs: list[Optimum]
    held: list[str]
