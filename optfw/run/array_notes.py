"""What the summary and the report say of a run's arrays."""

from collections import Counter

import numpy as np

from optfw.evaluation.batch import Batch
from optfw.evaluation.constraint_rows import governing_elements
from optfw.evaluation.problem import Problem
from optfw.numerics.dominance import front_rows
from optfw.wording import counted, some

_MOST_EXAMINED = 200


def governing_notes(problem: Problem, batch: Batch) -> list[str]:
    """The element with the worst margin in each constraint on an array, among the best designs."""
    rows, where = front_rows(batch.objectives, batch.feasible), "on the front"
    if len(rows) == 1:
        where = "in the best design"
    elif not len(rows):
        rows = np.argsort(batch.violation, kind="stable")[:1]
        rows, where = rows[~batch.failed[rows]], "in the design that comes closest"
    if not len(rows) or not problem.constraints:
        return []
    designs = governing_elements(problem, batch.take(rows[:: len(rows) // _MOST_EXAMINED + 1]))
    parts = []
    for name in problem.constraints:
        if elements := Counter(design[name] for design in designs if name in design):
            parts.append(f"{some([label for label, _ in elements.most_common()], 3)} for {name}")
    nominal = ", at nominal sizes" if problem.robust else ""
    return [f"Governing elements {where}{nominal}: {'; '.join(parts)}."] if parts else []


def arrays_not_kept(batch: Batch) -> list[str]:
    """A sentence for each array output that some evaluations lack, with the reason."""
    return [
        f"The output {name} was not kept for {counted(count, 'evaluation')}: {reason}."
        for name, cells in batch.arrays.items()
        for reason, count in Counter(cell for cell in cells if isinstance(cell, str)).items()
    ]
