"""A run's outcome in plain words."""

from collections import Counter
from typing import Any

from optfw.errors import nearest
from optfw.evaluation.batch import Batch
from optfw.evaluation.problem import Problem
from optfw.run.array_notes import arrays_not_kept, governing_notes
from optfw.run.cautions import early_outage, loose_equalities
from optfw.run.failures import failure_kinds
from optfw.run.noise.notes import noise_notes
from optfw.run.noise.signs import undeclared_noise
from optfw.run.optimality import verdict
from optfw.run.penalty_values import penalty_cautions
from optfw.run.stopping.rules import stop_sentences
from optfw.run.utilization import idle_notes
from optfw.storage.reuse.provenance import reuse_sentences
from optfw.storage.same_model import model_cautions, noise_seen


def summarize(problem: Problem, batch: Batch, record: dict[str, Any], designs: Batch) -> str:
    """Counts, what the driver says, what the constraints removed, and what to be wary of.

    `designs` is the `batch` with one row a design, which for a noisy model holds the estimates.
    """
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
    lines += [*stop_sentences(record), *reuse_sentences(record)]
    lines += [line for part in noise_notes(problem, record) for line in part]
    lines += [*record["notes"], *model_cautions(record), *idle_notes(record)]
    lines += [*_told_otherwise(record), *penalty_cautions(problem, batch)]
    lines += loose_equalities(problem, batch)
    lines += [] if noise_seen(record) else undeclared_noise(problem, batch)
    if found := record.get("optimality"):
        lines.append(" ".join(verdict(found, problem)))
    removed = Counter({name: count for name, count in counts["removed"].items() if count})
    listing = ", ".join(f"{name} {count:,}" for name, count in removed.most_common())
    if total and not counts["feasible"]:
        lines.append("No design is feasible.")
        always = [name for name, count in removed.items() if count == total]
        if always:
            lines.append(f"Every design breaks {' and '.join(always)}.")
    if removed:
        lines.append(f"Designs removed by each constraint (one may break several): {listing}.")
    lines += [*governing_notes(problem, designs), *arrays_not_kept(batch)]
    if batch.errors:
        commonest = failure_kinds(batch.errors.values())[0]
        example = next(iter(commonest)).partition("\n")[0]
        lines.append(f"The commonest failure ({commonest.total():,} of them): {example}")
        lines += early_outage(batch)
    if problem.predicted:
        errors = [
            f"{name} (error not available)" if error is None else f"{name} (±{error:.3g})"
            for name, error in problem.predicted.items()
        ]
        lines.append(f"These are predicted by a fit, not measured: {', '.join(errors)}.")
    return "\n".join([*lines, *_misspelt_units(problem, batch), *problem.notes])


def _told_otherwise(record: dict[str, Any]) -> list[str]:
    """The results of an AskTell that are not of the designs that it asked for."""
    kinds = {"moved": "at other settings than were asked for", "unasked": "without being asked for"}
    return [
        f"Results told {words}: {len(rows):,} (the last is row {rows[-1]})."
        for key, words in kinds.items()
        if (rows := record.get(key))
    ]


def _misspelt_units(problem: Problem, batch: Batch) -> list[str]:
    """Without `returns`, the names under `units` can be checked only once the model has run."""
    known = {*batch.outputs, *problem.parameters, *(v.name for v in problem.variables)}
    known.update(batch.arrays, problem.arrays)
    unused = [name for name in problem.units if name not in {*known, *(problem.returns or ())}]
    bare = [name for name in batch.outputs if name not in problem.units]
    return [
        f"There is a unit for {name!r}, which is no output; did you mean {match!r}?"
        for name in unused
        if (match := nearest(name, bare))
    ]
