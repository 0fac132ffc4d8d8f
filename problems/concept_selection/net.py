"""A concept study: state variables with their sensors, and one net for each concept."""

from collections.abc import Mapping
from dataclasses import dataclass

from optfw_problems.concept_selection.tokens import Token

Place = tuple[str, str]  # a state variable and one of its values


@dataclass(frozen=True)
class Sensor:
    """Puts `hit` on the true value and `miss` on the others; without them, follows the script."""

    cost: float
    hit: Token | None
    miss: Token | None


@dataclass(frozen=True)
class StateVariable:
    """Something about the machine that its functions depend on."""

    values: tuple[str, ...]
    initial: str
    sensors: Mapping[str, Sensor]


@dataclass(frozen=True)
class Function:
    """A transition. Its guard is an OR of ANDs of places; firing it `sets` true values."""

    name: str
    guard: tuple[tuple[Place, ...], ...]
    sets: Mapping[str, str]
    reliability: Token


@dataclass(frozen=True)
class Net:
    """One concept. `variables` are the state variables that its guards read."""

    functions: tuple[Function, ...]
    stop: str
    required: tuple[str, ...]
    variables: Mapping[str, StateVariable]


@dataclass(frozen=True)
class ConceptStudy:
    """Concepts to compare. The script has the scripted sensors' tokens, one entry a step."""

    variables: Mapping[str, StateVariable]
    alternatives: Mapping[str, Net]
    script: tuple[Mapping[Place, Token], ...]
