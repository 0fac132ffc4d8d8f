"""Commands that a message shows, written so that the user can paste them into a shell."""

import os
import re
import shlex
import sys


def command_line(*words: object) -> str:
    """The words as one command for this system's shell, quoted only where they must be.

    >>> command_line("optfw", "run", "my beam.toml", "--budget", 500)
    'optfw run "my beam.toml" --budget 500'
    """
    texts = (os.fspath(word) if isinstance(word, os.PathLike) else str(word) for word in words)
    return " ".join(map(_for_windows if sys.platform == "win32" else _for_posix, texts))


def _for_posix(word: str) -> str:
    """Double quotes where they are safe, because Windows reads those too."""
    if re.fullmatch(r"[\w./:+-][\w./:+=,@%-]*", word):
        return word
    return shlex.quote(word) if re.search(r'[$`\\"!]', word) else f'"{word}"'


def _for_windows(word: str) -> str:
    """Double quotes, which cmd.exe and PowerShell share.

    No quoting serves both for `%NAME%`, which cmd.exe expands, or `$name`, which PowerShell does.
    """
    if re.fullmatch(r"[\w./\\:+=-]+", word):
        return word
    # Backslashes count double before a quote, the closing one included.
    return '"' + re.sub(r'(\\*)("|\Z)', lambda end: 2 * end[1] + 2 * end[2], word) + '"'
