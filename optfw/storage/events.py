"""The order of events in an asynchronous run, which tells a resumed run what was in flight.

`events.jsonl` has one line for each event: `{"started": 7, "x": [...]}` with the encoded design,
or `{"finished": 7}`. A line that a kill has cut short is skipped.
"""

import json
import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import numpy as np

from optfw.errors import InputError

EVENTS = "events.jsonl"


def started_lines(designs: Mapping[int, np.ndarray]) -> bytes:
    """The events that hand out these designs, given by evaluation number."""
    events = [{"started": number, "x": x.tolist()} for number, x in designs.items()]
    return "".join(json.dumps(event) + "\n" for event in events).encode()


def finished_lines(numbers: np.ndarray) -> bytes:
    """The events that end these evaluations."""
    return "".join(json.dumps({"finished": n}) + "\n" for n in numbers.tolist()).encode()


def append_events(folder: Path, lines: bytes, sync: bool) -> None:
    """Add events to a folder's file. With `sync`, they also survive a power cut."""
    with open(folder / EVENTS, "a+b") as file:
        if file.seek(0, os.SEEK_END):
            file.seek(-1, os.SEEK_END)
            lines = lines if file.read(1) == b"\n" else b"\n" + lines
        file.write(lines)
        if sync:
            file.flush()
            os.fsync(file.fileno())


def read_started(folder: Path, dimension: int) -> dict[int, np.ndarray]:
    """Every design that was handed out, by evaluation number."""
    try:
        lines = (folder / EVENTS).read_bytes().splitlines()
    except FileNotFoundError:
        return {}
    except OSError as error:
        raise InputError(f"cannot read {folder / EVENTS}: {error}") from None
    started = {}
    for line in lines:
        with suppress(ValueError, KeyError, TypeError):
            event = json.loads(line)
            x = np.array(event["x"], dtype=float).reshape(dimension)
            if np.isfinite(x).all():
                started[int(event["started"])] = x
    return started
