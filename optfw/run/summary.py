"""A run's outcome in plain words."""

from collections import Counter
from typing import Any

from optfw.problem.batch import Batch
from optfw.problem.problem import Problem


def summarize(problem: Problem, batch: Batch, record: dict[str, Any]) -> str:
    """Counts, what the driver says, what the constraints removed, and what to be wary of."""
    counts = record["counts"]
    total, calls = counts["evaluations"], counts["model_calls_per_design"]
    cost = f" ({total * calls:,} model calls)" if calls > 1 else ""
    lines = [
        f"{problem.name} by {record['driver']['name']}, seed {record['seed']}: "
        f"{total:,} evaluations{cost}, {counts['feasible']:,} feasible, "
        f"{counts['failed']:,} failed, {counts['front']:,} on the front."
    ]
    if record["state"] != "finished":
        lines.append(f"The run is not finished: its state is {record['state']}.")
    lines += record["notes"]
    removed = Counter({name: count for name, count in counts["removed"].items() if count})
    listing = ", ".join(f"{name} {count:,}" for name, count in removed.most_common())
    if total and not counts["feasible"]:
        lines.append("No design is feasible.")
        always = [name for name, count in removed.items() if count == total]
        if always:
            lines.append(f"Every design breaks {' and '.join(always)}.")
    if removed:
        lines.append(f"Designs removed by each constraint (one may break several): {listing}.")
    if batch.errors:
        message, times = Counter(m.partition("\n")[0] for m in batch.errors.values()).most_common(
            1
        )[0]
        lines.append(f"The commonest failure ({times:,} of them): {message}")
    if problem.predicted:
        errors = [
            f"{name} (error not available)" if error is None else f"{name} (±{error:.3g})"
            for name, error in problem.predicted.items()
        ]
        lines.append(f"These are predicted by a fit, not measured: {', '.join(errors)}.")
    return "\n".join([*lines, *problem.notes])
