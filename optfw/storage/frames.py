"""An append-only file of frames, which survives a kill at any byte.

Each frame is `MAGIC`, the sizes of its header and data, a CRC-32 of both, the header, then the
data. A torn or damaged frame is skipped by seeking the next `MAGIC`.
"""

import os
import struct
import time
import zlib
from collections.abc import Iterator
from pathlib import Path

MAGIC = b"\x89OPTFW1\n"
_PREFIX = struct.Struct("<8sQQI")
# A write survives the death of the process at once; a power cut may cost this much work.
_SECONDS_BETWEEN_SYNCS = 1.0


class FrameWriter:
    """The writing end."""

    def __init__(self, path: Path) -> None:
        self._file = open(path, "ab", buffering=0)  # noqa: SIM115 - open for the whole run
        self._synced = time.monotonic()

    def write(self, header: bytes, data: bytes) -> None:
        """Append one frame."""
        checksum = zlib.crc32(data, zlib.crc32(header))
        frame = memoryview(_PREFIX.pack(MAGIC, len(header), len(data), checksum) + header + data)
        while frame:
            frame = frame[self._file.write(frame) :]
        if time.monotonic() - self._synced > _SECONDS_BETWEEN_SYNCS:
            os.fsync(self._file.fileno())
            self._synced = time.monotonic()

    def close(self) -> None:
        """Close the file."""
        self._file.close()


def read_frames(path: Path) -> Iterator[tuple[memoryview, memoryview]]:
    """The header and data of every whole frame, in the order written."""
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
            yield body[:header_size], body[header_size:]
        start = content.find(MAGIC, end if whole else start + 1)
