"""`Slurm`: the jobs that a run asks a SLURM queue for."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from optfw.errors import InputError, check_count, located
from optfw.problem.units import to_unit

MOST_JOBS = 1000


@dataclass(frozen=True, kw_only=True)
class Slurm:
    """A SLURM queue, as the `scheduler` of `optimize`. It needs the extra `slurm`.

    The run submits the jobs, replaces each one that ends, and cancels them all at its end. A job
    evaluates one design at a time.

    Args:
        queue: the partition; by default the cluster's default one.
        jobs: how many jobs to keep in the queue.
        cores: the cores of each job.
        memory: the memory of each job, such as "4 GB".
        walltime: the time limit of each job, such as "8 h" or "08:00:00".
        account: the account that is charged.
        interface: the network between this machine and the nodes, such as "ib0".
        setup: shell lines that each job runs first, such as "module load calculix".
        options: further options of sbatch, such as "--qos=long".

    Example:
        >>> import optfw as of
        >>> of.Slurm(queue="compute", jobs=32, walltime="8 h").minutes
        480
    """

    queue: str | None = None
    jobs: int = 1
    cores: int = 1
    memory: str = "2 GB"
    walltime: str = "1 h"
    account: str | None = None
    interface: str | None = None
    setup: Sequence[str] = ()
    options: Sequence[str] = ()

    def __post_init__(self) -> None:
        for name in ("jobs", "cores"):
            object.__setattr__(self, name, check_count(name, getattr(self, name)))
        if self.jobs > MOST_JOBS:
            raise InputError(f"jobs may be at most {MOST_JOBS}")
        for name in ("queue", "account", "interface"):
            value = getattr(self, name)
            if value is not None and not (isinstance(value, str) and value.split() == [value]):
                raise InputError(f"{name} must be one word, not {value!r}")
        for name in ("setup", "options"):
            lines = getattr(self, name)
            if not isinstance(lines, list | tuple) or not all(isinstance(s, str) for s in lines):
                raise InputError(f"{name} must be a list of text")
        _ = self.minutes, self.megabytes

    @property
    def minutes(self) -> int:
        """The wall time, rounded up."""
        days, _, clock = str(self.walltime).rpartition("-")
        parts = [days or "0", *clock.split(":")]
        if len(parts) == 4 and all(part.isdecimal() for part in parts):
            seconds = sum(int(p) * k for p, k in zip(parts, (86400, 3600, 60, 1), strict=True))
            return _amount("walltime", f"{seconds} s", "min", "8 h")
        return _amount("walltime", self.walltime, "min", "8 h")

    @property
    def megabytes(self) -> int:
        """The memory, rounded up."""
        text = re.sub(r"(?<=[\d ])([KMGT])$", r"\1B", str(self.memory))  # SLURM writes 4G
        return _amount("memory", text, "MB", "4 GB")


def _amount(name: str, text: object, unit: str, example: str) -> int:
    with located(name):
        if not isinstance(text, str) or not text[-1:].isalpha():
            raise InputError(f'give it with its unit, as in "{example}"')
        if not 0 < (amount := to_unit(text, unit)) < math.inf:
            raise InputError(f"must be positive, not {text!r}")
        return math.ceil(round(amount, 6))
