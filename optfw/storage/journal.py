"""The journal of finished evaluations. A frame is a JSON header, then the arrays that it lists."""

import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np

from optfw.evaluation.array_outputs import JOURNAL_IS_FULL, MOST_IN_A_RUN, cell_column, size
from optfw.evaluation.batch import Batch
from optfw.storage.frames import FrameWriter, read_frames
from optfw.storage.rows import Rows, Tally

# Twice what a run keeps, so that large arrays cannot fill the disk.
_MOST_BYTES_WITH_ARRAYS = 2 * 8 * MOST_IN_A_RUN


@dataclass(frozen=True)
class Entry:
    """One frame: some rows, the model's time for them, and a sifting grid's counts so far."""

    rows: Rows
    seconds: float
    sifted: Tally | None = None


class Journal(FrameWriter):
    """The writing end."""

    def append(self, entry: Entry) -> None:
        """Write one frame."""
        if entry.rows.batch.arrays and self._file.tell() > _MOST_BYTES_WITH_ARRAYS:
            entry = _without_arrays(entry)
        self.write(*_encode(entry))


def read_journal(path: Path) -> Iterator[Entry]:
    """Every whole frame, in the order written."""
    return (_decode(header, data) for header, data in read_frames(path))


def _without_arrays(entry: Entry) -> Entry:
    batch = entry.rows.batch
    arrays = {
        name: cell_column((JOURNAL_IS_FULL if size(cell) else cell for cell in cells), len(cells))
        for name, cells in batch.arrays.items()
    }
    return replace(entry, rows=replace(entry.rows, batch=replace(batch, arrays=arrays)))


def _encode(entry: Entry) -> tuple[bytes, bytes]:
    batch = entry.rows.batch
    numeric = {name: column for name, column in batch.outputs.items() if column.dtype != object}
    arrays = [entry.rows.numbers, batch.x, batch.objectives, batch.margins, batch.violation]
    arrays += numeric.values()
    header = {
        "arrays": [(array.dtype.str, array.shape) for array in arrays],
        "outputs": {k: None if k in numeric else v.tolist() for k, v in batch.outputs.items()},
        "errors": list(batch.errors.items()),
        "seconds": entry.seconds,
        "sifted": entry.sifted and asdict(entry.sifted),
    }
    if batch.arrays:  # their numbers follow all else, so a frame without any is as it was
        header["array_outputs"] = {
            name: [getattr(cell, "shape", cell) for cell in cells]
            for name, cells in batch.arrays.items()
        }
        cells = (cell for column in batch.arrays.values() for cell in column)
        arrays += [cell.astype("<f8", copy=False) for cell in cells if isinstance(cell, np.ndarray)]
    return json.dumps(header).encode(), b"".join(array.tobytes() for array in arrays)


def _decode(text: memoryview, data: memoryview) -> Entry:
    header = json.loads(bytes(text))
    arrays, offset = [], 0
    for dtype, shape in header["arrays"]:
        if np.dtype(dtype).kind not in "fiub":
            raise ValueError(f"the journal holds an array of type {dtype}")
        arrays.append(np.ndarray(shape, dtype, buffer=data, offset=offset))
        offset += arrays[-1].nbytes
    numbers, x, objectives, margins, violation, *rest = arrays
    numeric = iter(rest)
    outputs = {
        name: next(numeric) if values is None else np.array(values, dtype=object)
        for name, values in header["outputs"].items()
    }
    batch = Batch(x, objectives, margins, violation, outputs, dict(header["errors"]))
    for name, cells in header.get("array_outputs", {}).items():
        for row, shape in enumerate(cells):
            if isinstance(shape, list):
                cells[row] = np.ndarray(shape, "<f8", buffer=data, offset=offset).copy()
                offset += cells[row].nbytes
        batch.arrays[name] = cell_column(cells, len(cells))
    sifted = header["sifted"] and Tally(**header["sifted"])
    return Entry(Rows(numbers, batch), header["seconds"], sifted)
