"""A solver's working folder on its way to the run folder, from a worker that may share no disk."""

import os
import shutil
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from optfw.errors import ModelError

KEEP = ("failed", "front", "all")
LARGEST_FOLDER, MOST_FILES = 200_000_000, 10_000
LEFT_OUT = "optfw-left-out.txt"


class SolverError(ModelError):
    """A program failed, and its working `folder` was left in place."""

    folder: Path | None = None


@dataclass(frozen=True)
class PackedFolder:
    """The files of one evaluation, in memory.

    Attributes:
        origin: where the program ran.
        keep: the `keep` of its Command.
        files: the content and the permissions of each file, by relative path.
    """

    origin: str
    keep: str
    files: dict[str, tuple[bytes, int]] = field(repr=False)

    @staticmethod
    def of(folder: Path, keep: str) -> "PackedFolder":
        """Read a folder, the smallest files first. What passes the limits is only listed."""
        paths = [Path(root, name) for root, _, names in os.walk(folder) for name in names]
        files: dict[str, tuple[bytes, int]] = {}
        left_out, room = [], LARGEST_FOLDER
        for path, facts in sorted(((p, p.lstat()) for p in paths), key=lambda f: f[1].st_size):
            name, cause = path.relative_to(folder).as_posix(), ""
            if not stat.S_ISREG(facts.st_mode):
                cause = "it is a link, or no ordinary file"
            elif facts.st_size > room or len(files) >= MOST_FILES:
                cause = f"a kept folder holds {LARGEST_FOLDER:,} bytes and {MOST_FILES:,} files"
            else:
                try:
                    files[name] = path.read_bytes(), facts.st_mode & 0o777
                    room -= facts.st_size
                except OSError as error:
                    cause = str(error.strerror)
            if cause:
                left_out.append(f"{name} ({facts.st_size:,} bytes) is left out: {cause}\n")
        if left_out:
            files[LEFT_OUT] = "".join(left_out).encode(errors="backslashreplace"), 0o644
        return PackedFolder(str(folder), keep, files)

    def unpack(self, target: Path) -> None:
        """Write the files into `target`."""
        target.mkdir(parents=True, exist_ok=True)
        for name, (content, mode) in self.files.items():
            (target / name).parent.mkdir(parents=True, exist_ok=True)
            (target / name).write_bytes(content)
            if mode & stat.S_IXUSR:
                (target / name).chmod(0o755)


@dataclass
class Collector:
    """Takes the folders of one design. With `everything`, whatever the Command's `keep` says."""

    everything: bool
    worked: PackedFolder | None = None
    failed: tuple[Path, str] | None = None

    def packed(self, failed: bool) -> PackedFolder | None:
        """The folder of the call that failed the design, or else that of its first call."""
        if failed and self.failed and self.failed[0].is_dir():
            return PackedFolder.of(*self.failed)
        return self.worked


_COLLECTOR: ContextVar[Collector | None] = ContextVar("collector of folders", default=None)


@contextmanager
def collecting(everything: bool = False) -> Iterator[Collector]:
    """Collect what the programs that run meanwhile offer."""
    token = _COLLECTOR.set(collector := Collector(everything))
    try:
        yield collector
    finally:
        _COLLECTOR.reset(token)


def offer(folder: Path, keep: str, failed: bool) -> None:
    """Show a working folder to the collector, if there is one, before it is removed."""
    if (collector := _COLLECTOR.get()) is None:
        return
    if failed:
        collector.failed = folder, keep
    elif collector.worked is None and (collector.everything or keep != "failed"):
        collector.worked = PackedFolder.of(folder, keep)


def remove(folder: Path) -> None:
    """Delete a folder, as far as that is possible."""
    shutil.rmtree(folder, ignore_errors=True)
