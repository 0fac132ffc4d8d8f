"""The rows that a run took from elsewhere: where each came from, and those outside its space."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from optfw.evaluation.batch import Batch
from optfw.evaluation.problem import Problem
from optfw.evaluation.table import from_frame, result_columns
from optfw.problem.space import Columns, encode_values
from optfw.storage.rows import Rows
from optfw.wording import counted

if TYPE_CHECKING:
    import pandas as pd

RUN, ROW, OUTSIDE = "source.run", "source.row", "source.outside"
SOURCE_COLUMNS = (RUN, ROW, OUTSIDE)


@dataclass(frozen=True)
class Provenance:
    """Where the reused rows were evaluated.

    Those inside the space are the run's rows 0, 1, 2 and so on. The others have no encoding, so
    they never join `Rows`. They are kept here by value, and the table gives them negative numbers.

    Attributes:
        runs, rows: the source's name and its row number, for the outside rows and then the others.
        outside_designs, outside: the variables and the results of the rows outside the space.
    """

    runs: np.ndarray
    rows: np.ndarray
    outside_designs: Columns
    outside: Batch

    @property
    def inside(self) -> int:
        """How many of the run's first rows are reused."""
        return len(self.rows) - len(self.outside)

    @property
    def outside_rows(self) -> Rows:
        """The outside rows under their negative numbers. Their `x` is all NaN."""
        void = replace(self.outside, x=np.full(self.outside.x.shape, np.nan))
        return Rows(np.arange(-len(void), 0), void)

    def columns(self, numbers: np.ndarray) -> Columns:
        """The source of these rows. One that the run evaluated itself has no source's name."""
        reused = numbers < self.inside
        places = numbers[reused] + len(self.outside)
        runs, rows = np.full(len(numbers), "", dtype=object), numbers.astype(np.int64)
        runs[reused], rows[reused] = self.runs[places], self.rows[places]
        return {RUN: runs, ROW: rows}

    def table(self, problem: Problem, rows: Rows, with_outside: bool = False) -> "pd.DataFrame":
        """The result table of some rows, with the source of each."""
        import pandas as pd

        numbers, batch, designs = rows.numbers, rows.batch, problem.space.decode(rows.batch.x)
        beyond, count = np.full(len(rows), "", dtype=object), len(self.outside)
        if with_outside and count:
            numbers = np.append(np.arange(-count, 0), numbers)
            batch, beyond = Batch.join([self.outside, batch]), np.append([""] * count, beyond)
            designs = {k: np.append(self.outside_designs[k], v) for k, v in designs.items()}
            for variable in reversed(problem.variables):
                codes = encode_values(variable, self.outside_designs[variable.name])
                beyond[:count][np.isnan(codes)] = variable.name
        columns = result_columns(problem, batch, designs) | self.columns(numbers)
        return pd.DataFrame(columns | ({OUTSIDE: beyond} if count else {}), index=numbers)

    @staticmethod
    def from_table(problem: Problem, table: "pd.DataFrame", inside: int) -> "Provenance":
        """The inverse of `table`, for a run whose first `inside` rows are reused."""
        reused, outside = table[table.index < inside], table[table.index < 0]
        designs = {v.name: outside[v.name].to_numpy() for v in problem.variables}
        return Provenance(
            reused[RUN].to_numpy(dtype=object),
            reused[ROW].to_numpy(dtype=np.int64),
            problem.conditions.filled(designs, len(outside))[0] if len(outside) else designs,
            from_frame(problem, without_sources(outside)),
        )


def without_sources(table: "pd.DataFrame") -> "pd.DataFrame":
    """A result table without the columns that say where its rows came from."""
    return table.drop(columns=list(SOURCE_COLUMNS), errors="ignore")


def reused_count(record: Mapping[str, Any]) -> int:
    """How many of a run's evaluations were paid for elsewhere."""
    reused = record.get("reused")
    return int(reused["inside"] + reused["outside"]) if reused else 0


def outside_count(record: Mapping[str, Any]) -> int:
    """How many of a run's evaluations are reused ones outside its space."""
    return int(record["reused"]["outside"]) if record.get("reused") else 0


def source_sentence(source: Mapping[str, Any]) -> str:
    """How many rows of one source were taken, how many were left, and why."""
    text = f"{source['taken']:,} of {counted(source['rows'], 'row')} taken"
    if source["outside"]:
        text += (
            f", of which {source['outside']:,} outside the bounds or levels inform the fits but "
            "stay off the front"
        )
    if left := source["left"]:
        reasons = "; ".join(f"{count:,} {reason}" for reason, count in left.items())
        text += f". {sum(left.values()):,} left: {reasons}"
    return " ".join([f"{text}.", *source["notes"]])


def reuse_sentences(record: Mapping[str, Any]) -> list[str]:
    """What a run's summary says about its sources."""
    if not record.get("reused"):
        return []
    taken = reused_count(record)
    new = max(record["counts"]["evaluations"] - taken, 0)
    return [
        f"{taken:,} evaluations are reused, and {new:,} are new.",
        *(f"From {s['name']}: {source_sentence(s)}" for s in record["reused"]["sources"]),
    ]
