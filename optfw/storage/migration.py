"""Bringing the record of an older run folder to today's format, in memory.

Opening never changes a folder. The new version is written when a run next goes on in it.
"""

from collections.abc import Callable
from typing import Any

Record = dict[str, Any]

FORMAT_VERSION = 2


def migrated(record: Record) -> Record:
    """The record in today's format. Optional parts stay absent, and are read with defaults."""
    for version in range(record["format_version"], FORMAT_VERSION):
        record = {**_STEPS[version](record), "format_version": version + 1}
    return record


def _from_version_1(record: Record) -> Record:
    """Version 1 knew no reuse, nor which inputs reached the model or which designs a user saw."""
    unknown = {} if record["state"] == "finished" else {"handed_out": None}
    problem = {**record["problem"], "model_inputs": None}
    return {**record, **unknown, "reused": None, "problem": problem}


_STEPS: dict[int, Callable[[Record], Record]] = {1: _from_version_1}
