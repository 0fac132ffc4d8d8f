"""Recognising a stored run of the same table and declaration, which an earlier optfw fitted."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from optfw.errors import InputError
from optfw.experiments.sources import Sources
from optfw.experiments.trials import Trials, gather
from optfw.problem.variables import Variable

# How a stored run says that optfw chose its factors. Stored runs fix these words.
GUESSED_FACTORS = "No factors are named, so they are taken to be "


def fingerprint_of(trials: Trials, method: str) -> dict[str, str]:
    """Digests of the data, and of the options that shape the fits."""
    options = hashlib.sha256(method.encode()).hexdigest()
    return {"table data": trials.digest(), "choice of fit": options}


@dataclass(frozen=True)
class PlainDeclaration:
    """What the user declared, if that has no blocks, mixture or spread, as in version 0.1.

    Attributes:
        guessed: the factors were left for optfw to choose.
        declared: the variables that the user described.
    """

    guessed: bool
    declared: Mapping[str, Variable]
    units: Mapping[str, str]
    fit: object
    derived: Mapping[str, str]
    region: str

    def factors_of(self, stored: Mapping[str, Any], factors: list[str]) -> list[str]:
        """The factors of a stored description, which are today's unless both were guessed."""
        notes = [note for note in stored["notes"] if note.startswith(GUESSED_FACTORS)]
        if self.guessed and notes:
            return list(notes[-1].removeprefix(GUESSED_FACTORS).removesuffix(".").split(", "))
        return factors

    def fingerprint(
        self, sources: Sources, factors: list[str], responses: list[str]
    ) -> dict[str, str] | None:
        """That of today's tables, read with these roles; None if they lack such columns."""
        try:
            trials = gather(sources, factors, responses, self.declared, self.units)
        except InputError:
            return None
        fit = self.fit
        kinds = {r: fit.get(r, "auto") if isinstance(fit, Mapping) else fit for r in responses}
        return fingerprint_of(trials, repr((kinds, self.derived, self.region)))
