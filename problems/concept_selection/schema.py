"""Validation of a net's JSON data. `place` says where the part stands, for the message."""

import reprlib
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import optfw as of
from optfw_problems._shared.inputs import one_of

LONGEST_NAME = 80


def brief(value: object) -> str:
    """A value for a message, however long or deep it is."""
    return reprlib.repr(value)


def name(value: object, place: str) -> str:
    """A name, or the value of a state variable: one short line of text."""
    if not isinstance(value, str):
        raise of.InputError(f"{place}: expected text in quotes, not {brief(value)}")
    if not value.strip() or len(value) > LONGEST_NAME or not value.isprintable():
        raise of.InputError(
            f"{place}: a name is 1 to {LONGEST_NAME} printable characters, not {brief(value)}"
        )
    return value


def known(kind: str, value: object, valid: Collection[str], place: str) -> str:
    """A name that must be among `valid`."""
    return str(one_of(kind, name(value, place), valid, place))


def table(value: object, place: str, most: int, least: int = 1) -> Mapping[str, Any]:
    """A mapping by name, of a bounded size."""
    if not isinstance(value, Mapping):
        raise of.InputError(f"{place}: expected {{name: ...}}, not {brief(value)}")
    _check_size(len(value), place, least, most)
    for key in value:
        name(key, place)
    return value


def items(value: object, place: str, most: int, least: int = 1) -> Sequence[Any]:
    """A list of a bounded size."""
    if not isinstance(value, list | tuple):
        raise of.InputError(f"{place}: expected a list [...], not {brief(value)}")
    _check_size(len(value), place, least, most)
    return value


def record(
    value: object, place: str, required: Sequence[str], optional: Sequence[str] = ()
) -> Mapping[str, Any]:
    """A mapping with these keys and no others."""
    if not isinstance(value, Mapping):
        keys = ", ".join(f'"{key}": ...' for key in required or optional)
        raise of.InputError(f"{place}: expected {{{keys}}}, not {brief(value)}")
    for key in value:
        known("key", key, [*required, *optional], place)
    for key in required:
        if key not in value:
            raise of.InputError(f"{place}: {key!r} is missing")
    return value


def distinct(names: Sequence[str], place: str) -> tuple[str, ...]:
    """Names of which none comes twice."""
    for position, entry in enumerate(names):
        if entry in names[:position]:
            raise of.InputError(f"{place}: {entry!r} is listed twice")
    return tuple(names)


def _check_size(size: int, place: str, least: int, most: int) -> None:
    if size < least:
        found = f"has only {size}" if size else "is empty"
        raise of.InputError(f"{place}: {found}; it needs at least {least}")
    if size > most:
        raise of.InputError(f"{place}: has {size:,} entries; the limit is {most:,}")
