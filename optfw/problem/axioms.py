"""A problem's declaration for axiomatic design."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from optfw.errors import InputError
from optfw.problem.variables import is_number


@dataclass(frozen=True, kw_only=True)
class Axioms:
    """Which outputs and variables the design matrix relates.

    Attributes:
        requirements: the functional requirements; by default the objectives.
        design_parameters: the variables that set them; by default all numeric ones.
        threshold: the relative coupling below which an entry of the matrix counts as zero.
        ranges: what is acceptable for an output: `(low, high)`, or text such as "5%" about the
            nominal value. An output without one takes the band that the constraints give it.
    """

    requirements: Sequence[str] = ()
    design_parameters: Sequence[str] = ()
    threshold: float = 0.1
    ranges: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not is_number(self.threshold) or not 0 < self.threshold <= 1:
            raise InputError(f"threshold must be above 0 and at most 1, not {self.threshold!r}")
