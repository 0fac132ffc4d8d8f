"""The types of `optimize`'s arguments, for the functions that pass them on."""

import os
from typing import TypedDict

from optfw.storage.reuse.argument import Reuse


class SearchArguments(TypedDict, total=False):
    """All but the problem. A driver, initial designs and a scheduler may be other libraries'."""

    driver: object
    budget: int | None
    seed: int
    out: str | os.PathLike[str] | None
    initial: object
    batch_size: int | None
    workers: int | None
    scheduler: object
    timeout: float | str | None
    asynchronous: bool
    max_time: float | str | None
    stop_when: str | None
    patience: int | None
    retry_failed: bool
    same_model: bool
    progress: bool | None
    reuse: Reuse
