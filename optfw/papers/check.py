"""One printed figure of a paper beside ours, and the verdict on it."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Literal

from optfw.errors import InputError, check_known
from optfw.problem.variables import is_number, plain

MISMATCH = "MISMATCH"
VERDICTS = {
    "printed": "match",
    "erratum": "erratum",
    "unreproduced": "not reproduced",
    "fitted": "fitted",
    "assumed": "assumed",
    "input": "input",
    "derived": "derived",
    "skipped": "left out",
}

Figure = float | str | None
Kind = Literal[
    "printed", "erratum", "unreproduced", "fitted", "assumed", "input", "derived", "skipped"
]


@dataclass(frozen=True)
class Check:
    """One figure of a paper beside ours.

    `ours` must lie within `tolerance` of `expected`, or of `printed` if nothing else is expected;
    text must be equal. Otherwise the verdict is "MISMATCH". If it does, `kind` gives the verdict:

    - "printed": "match". The model gives what the paper printed.
    - "erratum": "erratum". The paper is wrong, and `expected` is the corrected figure.
    - "fitted": "fitted". Something was fitted to this figure, so agreement proves nothing.
    - "assumed": "assumed". Ours rests on a guessed shape or assembly, so agreement proves little.
    - "input": "input". The figure is an input, or simple arithmetic on inputs, and tests no model.
    - "unreproduced": "not reproduced". Ours differs, and `expected` pins our own figure.
    - "derived": "derived". The paper prints no such figure; `expected` comes by another route.
    - "skipped": "left out", whatever the figures. It could not be computed, as without an extra.

    All but a plain match need a `note` that says why.

    `quantity` names the figure and `unit` is its unit. A `relative` tolerance is a fraction.

    >>> import optfw as of
    >>> of.Check("mass", 2.50, 2.51, 0.01, relative=True, unit="kg").verdict
    'match'
    """

    quantity: str
    printed: Figure
    ours: Figure
    tolerance: float = 0.0
    _: KW_ONLY
    relative: bool = False
    unit: str = ""
    kind: Kind = "printed"
    expected: Figure = None
    note: str = ""

    def __post_init__(self) -> None:
        check_known("kind of check", [self.kind], VERDICTS)
        for name in ("printed", "ours", "expected"):
            object.__setattr__(self, name, plain(getattr(self, name)))
        if self.kind == "printed" and self.expected is not None:
            raise InputError(f"{self.quantity}: a match is judged against the printed figure alone")
        if self.printed is None and self.expected is None and self.kind != "skipped":
            raise InputError(f"{self.quantity}: there is no figure to check against")
        if self.kind != "printed" and not self.note:
            raise InputError(f"{self.quantity}: a check of kind {self.kind!r} needs a note")

    @property
    def verdict(self) -> str:
        """The word that `optfw reproduce` prints."""
        target = self.printed if self.expected is None else self.expected
        agrees = self.ours == target or self.kind == "skipped"
        if not agrees and is_number(target) and is_number(self.ours):
            wanted, got = float(target), float(self.ours)  # type: ignore[arg-type]
            allowed = self.tolerance * (abs(wanted) if self.relative else 1.0)
            agrees = math.isfinite(wanted) and abs(got - wanted) <= allowed * (1 + 1e-9)
        return VERDICTS[self.kind] if agrees else MISMATCH
