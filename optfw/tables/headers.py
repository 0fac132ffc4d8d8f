"""Headers: their names and units, and which of them a wanted name means."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from optfw.errors import InputError

_UNIT_AFTER_NAME = re.compile(r"(.*?\S) ?(?:\((.*)\)|\[(.*)\])|(.*\S)(?: /|,) (\S+)")
_TWO_BRACKETS = re.compile(r"(.*[)\]]) ?(?:\(([^()]*)\)|\[([^][]*)\])")
_LONGEST_HEADER = 200


@dataclass(frozen=True)
class Header:
    """A header such as `Feed rate (mm/rev)`: as written, and split into name and unit."""

    text: str
    name: str
    unit: str

    @classmethod
    def parse(cls, cell: object) -> "Header":
        text = " ".join(str(cell).split())
        match = _UNIT_AFTER_NAME.fullmatch(text) if len(text) <= _LONGEST_HEADER else None
        if match is None:
            return cls(text, text, "")
        # In `load (28-day)(MPa)` the last bracket is the unit; in `k (W/(m K))` the outer one is.
        if two := _TWO_BRACKETS.fullmatch(text):
            return cls(text, two[1], (two[2] or two[3] or "").strip())
        return cls(text, match[1] or match[4], (match[2] or match[3] or match[5] or "").strip())


def fold(name: str) -> str:
    """A name without its case, accents, spacing and punctuation."""
    letters = unicodedata.normalize("NFKD", name.replace("ı", "i")).casefold()
    return "".join(character for character in letters if character.isalnum())


def without_letter(name: str) -> str:
    """`Heat` for `A:Heat`, as Design-Expert writes a factor."""
    return re.sub(r"^[A-Za-z]: ?(?=\S)", "", name)


def matches(name: str, headers: Sequence[Header]) -> list[int]:
    """The positions of the headers that `name` means. An exact spelling beats a loose one."""
    for spell in (str, fold):
        if key := spell(name):
            found = [i for i, h in enumerate(headers) if key in (spell(h.name), spell(h.text))]
            if found:
                return found
    # Looser still: without a leading letter, or without a remark in brackets before the unit.
    short = [fold(without_letter(re.sub(r"[(\[].*", "", header.name))) for header in headers]
    return [i for i, key in enumerate(short) if key and key == fold(name)]


def find(name: str, headers: Sequence[Header]) -> int | None:
    """The position of the one header that `name` means, if there is one."""
    found = matches(name, headers)
    if len(found) > 1:
        both = " and ".join(f"{headers[i].text!r} (column {letter(i)})" for i in found[:2])
        raise InputError(f"{both} both name {name!r}; rename one")
    return found[0] if found else None


def letter(position: int) -> str:
    """A spreadsheet's letter for the column at `position`, counted from 0."""
    return (letter(position // 26 - 1) if position >= 26 else "") + chr(65 + position % 26)
