"""Many designs at many crank positions, in bounded memory."""

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

import optfw as of
from optfw_problems._shared.inputs import Design
from optfw_problems._shared.linkages.plane import Array

# Designs times positions worked on at once. It bounds the working memory at about 20 MB.
_CHUNK = 24_000
_WORKING_BYTES = 24_000_000
# Ranks a linkage that cannot run behind those that run and merely break a limit. Without it a
# search would settle just outside the working region, where the gap tends to 0.
_STAGE_PENALTY = 100.0
_WIDEST_GAP = 1e6


def columns(*values: Array) -> Sequence[np.ndarray]:
    """Variables and parameters as float arrays of one length."""
    return np.broadcast_arrays(*(np.atleast_1d(np.asarray(v, dtype=float)) for v in values))


def in_chunks(
    function: Callable[..., Mapping[str, Array]],
    records: Sequence[Any],
    *,
    where: np.ndarray,
    positions: int,
    names: Iterable[str],
) -> dict[str, np.ndarray]:
    """The `names` that `function(*records)` gives for the designs `where`; NaN for the others.

    Each record is a NamedTuple of columns. The function gets a few rows at a time, with shape
    (rows, 1), and returns one number a row under each name.
    """
    rows = np.flatnonzero(where)
    chosen = [[field[rows, None] for field in record] for record in records]
    results = {name: np.full(len(where), np.nan) for name in names}
    step = max(1, _CHUNK // positions)
    # Having freed a block this large, glibc keeps as much for reuse. Otherwise it hands each
    # chunk's temporaries back to the system, and page faults double the time.
    np.empty(_WORKING_BYTES, dtype=np.uint8)
    for start in range(0, len(rows), step):
        part = slice(start, start + step)
        pieces = [
            record._make([field[part] for field in fields])
            for record, fields in zip(records, chosen, strict=True)
        ]
        found = function(*pieces)
        for name, column in results.items():
            column[rows[part]] = found[name].ravel()
    return results


def assembly_penalty(*stages: tuple[Array, Array]) -> np.ndarray:
    """0 for a linkage that runs; otherwise more, the earlier and the further it fails.

    Each stage of the synthesis is `(passed, gap)`, in order; the gap counts only where it failed.
    """
    penalty = np.zeros(np.shape(stages[0][0]))
    for rank, (passed, gap) in enumerate(reversed(stages), start=1):
        gap = np.maximum(np.fmin(gap, _WIDEST_GAP), 0)
        penalty = np.where(passed, penalty, _STAGE_PENALTY * (rank + gap / (1 + gap)))
    return penalty


def failed_stage(penalty: float, causes: Sequence[str]) -> str:
    """Which of `causes`, one for each stage in order, a positive penalty stands for."""
    return causes[-int(penalty // _STAGE_PENALTY)]


def only_where(defined: Array, outputs: Mapping[str, Array]) -> dict[str, np.ndarray]:
    """The outputs, with NaN for the designs that have none."""
    return {name: np.where(defined, value, np.nan) for name, value in outputs.items()}


def peak(values: Array) -> Array:
    """The largest magnitude over the crank positions."""
    return abs(values).max(axis=-1)


def link_ratio(*lengths: Array) -> Array:
    """The longest link over the shortest."""
    links = np.array(np.broadcast_arrays(*lengths))
    return links.max(axis=0) / links.min(axis=0)


def arguments(function: Callable[..., Any], problem: of.Problem, design: Design) -> dict[str, Any]:
    """What `function` takes by name from a design and its problem's parameters."""
    given = {**problem.parameters, **design}
    return {name: given[name] for name in inspect.signature(function).parameters}
