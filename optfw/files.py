"""Writing files that another program may hold open, which Windows and its shares then lock."""

import errno
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

_SECONDS_BETWEEN_TRIES = (0.02, 0.1, 0.3, 0.6)


def patiently(action: Callable[[], object]) -> None:
    """Rename or delete a file, which a virus scanner or a reader may hold for a moment."""
    for pause in _SECONDS_BETWEEN_TRIES:
        try:
            action()
            return
        except OSError as error:
            if not _is_held(error):
                raise
        time.sleep(pause)
    action()


def spare_for(path: Path) -> Path:
    """Where the new content of `path` goes while that is held."""
    return path.with_name(f"{path.stem}.optfw-new{path.suffix}")


def write_or_spare(path: Path, write: Callable[[Path], object]) -> Path:
    """Write a file that people open. If it is held, write beside it and warn. Returns which."""
    spare = spare_for(path)
    try:
        write(path)
    except OSError as error:
        if not (_is_held(error) and path.is_file()):
            raise
        write(spare)
        warnings.warn(
            f"{path} is out of date: it is read-only, or open in a program such as Excel. The new "
            f"content is in {spare.name}. Close {path.name}, and the same command updates it.",
            stacklevel=2,
        )
        return spare
    with suppress(OSError):
        spare.unlink()
    return path


def _is_held(error: OSError) -> bool:
    return isinstance(error, PermissionError) or error.errno in (errno.EBUSY, errno.ETXTBSY)
