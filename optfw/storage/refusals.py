"""Refusing a stored run, with the exact command or Python call for each way forward.

A way is a change of arguments, so that one list serves the command line and Python alike.
"""

import ast
import inspect
import itertools
import linecache
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from optfw.errors import InputError
from optfw.shell import command_line

Arguments = Mapping[str, str | int | bool | tuple[str, ...]]


@dataclass(frozen=True)
class Way:
    """What the user may want, and the arguments to add or replace for it.

    `command` holds the words of another command, where the refused one cannot do it.
    """

    purpose: str
    arguments: Arguments
    command: tuple[str, ...] = ()


@dataclass(frozen=True)
class Conflict:
    """Why stored results cannot be used.

    Attributes:
        reason: whole sentences that name the folder and what differs.
        only_model: the model is all that may differ, so `same_model` would go on.
        stored_settings: arguments with which the stored run would go on.
        study: the study to run, if the refused command only reads a run.
        reuse: the sources with which a new run would keep the stored evaluations.
        keeps_reuse: the refused call reuses the stored run already, and needs only another folder.
    """

    reason: str
    only_model: bool = False
    stored_settings: Arguments | None = None
    study: str | None = None
    reuse: tuple[str, ...] = ()
    keeps_reuse: bool = False


def ways_forward(conflict: Conflict, out: Path | None) -> list[Way]:
    """Every way forward. `out` is the folder beside which a new run would go, if one can."""
    ways = []
    if conflict.stored_settings:
        ways.append(Way("To go on with the stored run", conflict.stored_settings))
    if out is not None:
        command = ("run", conflict.study) if conflict.study else ()
        free = _unused_folder(out)
        if conflict.reuse:
            purpose = "To reuse the stored evaluations, and evaluate only new designs"
            reuse = conflict.reuse if len(conflict.reuse) > 1 else conflict.reuse[0]
            ways.append(Way(purpose, {"reuse": reuse, "out": free}, command))
        purpose = "To go on" if conflict.keeps_reuse else "To start again"
        ways.append(Way(f"{purpose} in a new folder", {"out": free}, command))
    if conflict.only_model:
        purpose = "If you are sure that the stored results still hold for this model"
        ways.append(Way(purpose, {"same_model": True}))
    return ways


class StoredRunError(InputError):
    """Stored results do not fit the call. The folder is left as it is."""

    def __init__(self, conflict: Conflict, out: Path | None) -> None:
        super().__init__(conflict, out)
        self.conflict, self.ways = conflict, ways_forward(conflict, out)
        self._call = _users_call()

    def __str__(self) -> str:
        return self._message(lambda way: _python_call(self._call, way.arguments))

    def for_command(self, words: Sequence[str]) -> str:
        """The message for a user who typed `optfw` and these words."""
        return self._message(lambda way: _command(way.command or words, way.arguments))

    def _message(self, spell: Callable[[Way], str]) -> str:
        ways = [f"{way.purpose}:\n  {spell(way)}" for way in self.ways]
        return "\n".join([self.conflict.reason, *ways])


def _unused_folder(folder: Path) -> str:
    """A free name beside a folder."""
    names = (folder.parent / f"{folder.name}-{count}" for count in itertools.count(2))
    free = next(name for name in names if not os.path.lexists(name))
    return shown_path(free)


def shown_path(path: Path) -> str:
    """A path as the user would type it: relative to the current folder, if it lies there."""
    return str(path.relative_to(Path.cwd()) if Path.cwd() in path.parents else path)


def _command(words: Sequence[str], arguments: Arguments) -> str:
    """An `optfw` command with these arguments as flags, quoted for this system's shell."""
    flags = {"--" + name.replace("_", "-"): value for name, value in arguments.items()}
    end = words.index("--") if "--" in words else len(words)
    kept, given = ["optfw"], iter(words[:end])
    for word in given:
        flag, equals, _ = word.partition("=")
        if flag not in flags:
            kept.append(word)
        elif not equals and flags[flag] is not True:
            next(given, None)  # its old value
    for flag, value in flags.items():
        for item in value if isinstance(value, tuple) else [value]:
            kept += [flag] if item is True else [flag, str(item)]
    return command_line(*kept, *words[end:])


def _python_call(source: str, arguments: Arguments) -> str:
    try:
        call = ast.parse(source, mode="eval").body
    except (SyntaxError, ValueError):
        call = None
    # Behind `**settings` may stand the very argument that is to be replaced.
    if not isinstance(call, ast.Call) or any(keyword.arg is None for keyword in call.keywords):
        return "the same call with " + ", ".join(f"{k}={v!r}" for k, v in arguments.items())
    call.keywords = [keyword for keyword in call.keywords if keyword.arg not in arguments]
    call.keywords += [
        ast.keyword(name, ast.parse(repr(value), mode="eval").body)
        for name, value in arguments.items()
    ]
    return ast.unparse(call)


def _users_call() -> str:
    """The source of the call that entered optfw; empty where Python has none."""
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "optfw":
        frame = frame.f_back
    if frame is None:
        return ""
    first, last, start, end = list(frame.f_code.co_positions())[frame.f_lasti // 2]
    if first is None or last is None:
        return ""
    source = linecache.getlines(frame.f_code.co_filename)[first - 1 : last]
    lines = [line.encode(errors="replace") for line in source]  # columns count UTF-8 bytes
    if not lines:
        return ""
    lines[-1] = lines[-1][:end]
    return b"".join(lines)[start:].decode(errors="replace")
