"""Some variables of a design, free to move within their bounds while the others stay."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from optfw.evaluation.probe import Probe, repeated
from optfw.problem.space import Columns, Space
from optfw.problem.variables import Integer, Real, plain


class Subspace:
    """Evaluates encoded designs of a few variables, each design once.

    Attributes:
        space: the encoding of the variables that move.
        start: the nearest valid design to the given one, as a row of that space.
    """

    def __init__(self, probe: Probe, design: Mapping[str, Any], names: Sequence[str]) -> None:
        self._probe, self._design = probe, design
        declared = {variable.name: variable for variable in probe.problem.variables}
        self.space = Space([declared[name] for name in names])
        codes = [
            design[v.name]
            if isinstance(v, Real | Integer)
            else np.abs(np.array(v.values) - design[v.name]).argmin()
            for v in self.space.variables
        ]
        self.start = self.space.snap(np.array(codes, dtype=float))
        self._results: dict[bytes, Columns] = {}

    def results(self, x: np.ndarray) -> list[Columns]:
        """A result table of one row for each design."""
        unseen = np.array([row for row in x if row.tobytes() not in self._results])
        if len(unseen):
            table = self._probe(repeated(self._design, len(unseen)) | self.space.decode(unseen))
            for place, row in enumerate(unseen):
                self._results[row.tobytes()] = {k: v[place : place + 1] for k, v in table.items()}
        return [self._results[row.tobytes()] for row in x]

    def result(self, x: np.ndarray) -> Columns:
        return self.results(x[None])[0]

    def design(self, x: np.ndarray) -> dict[str, Any]:
        """A value for every variable of the problem."""
        moved = self.space.decode(x[None])
        return {**self._design, **{name: plain(column[0]) for name, column in moved.items()}}
