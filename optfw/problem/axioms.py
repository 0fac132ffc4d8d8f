"""A problem's declaration for axiomatic design."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from optfw.errors import InputError
from optfw.problem.units import split_quantity
from optfw.problem.variables import is_number, plain


@dataclass(frozen=True, kw_only=True)
class Axioms:
    """Which outputs and variables the design matrix relates.

    Attributes:
        requirements: the functional requirements; by default the objectives.
        design_parameters: the variables that set them; by default all numeric ones.
        threshold: the relative coupling below which an entry of the matrix counts as zero.
        ranges: what is acceptable for an output: `(low, high)`, with `inf` for an open end, or
            text such as "5%" about the nominal value. An output without one takes the band that
            the constraints give it.

    >>> import optfw as of
    >>> of.Axioms(requirements=["flow"], design_parameters=["valve"]).requirements
    ('flow',)
    """

    requirements: Sequence[str] = ()
    design_parameters: Sequence[str] = ()
    threshold: float = 0.1
    ranges: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        check_threshold(self.threshold)
        for name in ("requirements", "design_parameters"):
            object.__setattr__(self, name, check_names(name, getattr(self, name)))
        object.__setattr__(self, "ranges", check_ranges(self.ranges))


def check_threshold(threshold: Any) -> float:
    """A coupling threshold, which is a share of the largest entry in a row."""
    if not is_number(threshold) or not 0 < threshold <= 1:
        raise InputError(f"threshold must be above 0 and at most 1, not {threshold!r}")
    return float(threshold)


def check_names(what: str, names: Any) -> tuple[str, ...]:
    """Different names, as a list or as text with commas between them."""
    if isinstance(names, str):
        names = [name.strip() for name in names.split(",")]
    listed = tuple(names) if isinstance(names, Iterable) else (names,)
    if not all(isinstance(name, str) for name in listed):
        raise InputError(f"{what} must be a name or a list of names, not {names!r}")
    for name in listed:
        if listed.count(name) > 1:
            raise InputError(f"{what} lists {name!r} twice")
    return listed


def check_ranges(ranges: Any) -> dict[str, Any]:
    """Design ranges by output, each a pair of numbers or a percentage."""
    if not isinstance(ranges, Mapping):
        raise InputError(f"ranges must give a range for each output by name, not {ranges!r}")
    return {name: _check_range(name, given) for name, given in ranges.items()}


def _check_range(name: str, given: Any) -> str | tuple[float, float]:
    if isinstance(given, str):
        number, unit = split_quantity(given) or (-1, "")
        if unit == "%" and 0 <= number < math.inf:
            return f"{number}%"
    elif isinstance(given, Iterable):
        ends = [plain(end) for end in given]
        if len(ends) == 2 and all(map(is_number, ends)) and ends[0] <= ends[1]:
            return float(ends[0]), float(ends[1])
    raise InputError(
        f"the range of {name!r} must be [low, high] or a percentage such as '5%', not {given!r}"
    )
