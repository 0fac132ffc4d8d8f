"""An append-only file of finished evaluations, which survives a kill at any byte.

Each frame is `MAGIC`, the sizes of its header and data, a CRC-32 of both, a JSON header, then the
raw arrays that the header lists. A torn or damaged frame is skipped by seeking the next `MAGIC`.
"""

import json
import os
import struct
import time
import zlib
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from optfw.evaluation.batch import Batch
from optfw.storage.rows import Rows, Tally

MAGIC = b"\x89OPTFW1\n"
_PREFIX = struct.Struct("<8sQQI")
# A write survives the death of the process at once; a power cut may cost this much work.
_SECONDS_BETWEEN_SYNCS = 1.0


@dataclass(frozen=True)
class Entry:
    """One frame: some rows, the model's time for them, and a sifting grid's counts so far."""

    rows: Rows
    seconds: float
    sifted: Tally | None = None


class Journal:
    """The writing end."""

    def __init__(self, path: Path) -> None:
        self._file = open(path, "ab", buffering=0)  # noqa: SIM115 - open for the whole run
        self._synced = time.monotonic()

    def append(self, entry: Entry) -> None:
        """Write one frame."""
        frame = memoryview(_encode(entry))
        while frame:
            frame = frame[self._file.write(frame) :]
        if time.monotonic() - self._synced > _SECONDS_BETWEEN_SYNCS:
            os.fsync(self._file.fileno())
            self._synced = time.monotonic()

    def close(self) -> None:
        """Close the file."""
        self._file.close()


def read_journal(path: Path) -> Iterator[Entry]:
    """Every whole frame, in the order written."""
    try:
        content = path.read_bytes()
    except FileNotFoundError:
        return
    start = content.find(MAGIC)
    while 0 <= start <= len(content) - _PREFIX.size:
        _, header_size, data_size, checksum = _PREFIX.unpack_from(content, start)
        body_start = start + _PREFIX.size
        end = body_start + header_size + data_size
        body = memoryview(content)[body_start : min(end, len(content))]
        whole = end <= len(content) and header_size > 0 and zlib.crc32(body) == checksum
        if whole:
            yield _decode(body[:header_size], body[header_size:])
        start = content.find(MAGIC, end if whole else start + 1)


def _encode(entry: Entry) -> bytes:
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
    text, data = json.dumps(header).encode(), b"".join(array.tobytes() for array in arrays)
    checksum = zlib.crc32(data, zlib.crc32(text))
    return _PREFIX.pack(MAGIC, len(text), len(data), checksum) + text + data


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
    sifted = header["sifted"] and Tally(**header["sifted"])
    return Entry(Rows(numbers, batch), header["seconds"], sifted)
