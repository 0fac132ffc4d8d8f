"""What to hand to the operating system, so that a program starts with the given arguments."""

import os
import re
import shutil
import sys
from collections.abc import Sequence

from optfw.errors import ModelError

_PLAIN = re.compile(r"[\w#$*+\-./:?@\\]+")
# cmd.exe acts on these even between quotes.
_UNQUOTABLE = re.compile(r'["%!\r\n\0]')


def find_program(program: str) -> str | None:
    """The program's full path. Windows itself would try only `.exe`, and miss `abaqus.bat`."""
    # Before Python 3.12, `which` adds no extension to a name that has a folder.
    endings = os.environ.get("PATHEXT", "").split(";") if sys.platform == "win32" else []
    for ending in ["", *endings]:
        if found := shutil.which(program + ending):
            return os.path.abspath(found)
    return None


def command_line(program: str, arguments: Sequence[str]) -> list[str] | str:
    """The first argument of `Popen`."""
    words = [find_program(program) or program, *arguments]
    if sys.platform == "win32" and words[0].lower().endswith((".bat", ".cmd")):
        return _batch_line(words)
    return words


def _batch_line(words: Sequence[str]) -> str:
    """Windows runs a batch file through cmd.exe, whose quoting is not the one that Popen uses."""
    shell = os.environ.get("COMSPEC", "cmd.exe")
    return f'"{shell}" /d /v:off /s /c "{" ".join(map(_quoted, words))}"'


def _quoted(word: str) -> str:
    if found := _UNQUOTABLE.search(word):
        raise ModelError(
            f"{word!r} cannot be passed to a batch file, because Windows would act on its "
            f"{found[0]!r}; put the text in a template, or start the program itself"
        )
    if _PLAIN.fullmatch(word):
        return word
    # A backslash before the closing quote would escape it for the program behind the launcher.
    return '"' + word + "\\" * (len(word) - len(word.rstrip("\\"))) + '"'
