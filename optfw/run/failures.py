"""Failures in kinds, as both the summary and the report count them."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable

_NUMBER = re.compile(r"(?<![A-Za-z_\d])[-+]?(?:0x[\da-f]+|\d+\.?\d*(?:[eE][-+]?\d+)?)")
_FOLDER = re.compile(r"\n\(files kept in .*\)$")


def failure_kinds(messages: Iterable[str]) -> list[Counter[str]]:
    """The messages of each kind with their counts, the commonest kind first.

    Messages are of a kind if they differ only in numbers, or in an external program's folder.
    """
    kinds: dict[str, Counter[str]] = defaultdict(Counter)
    for message, times in Counter(messages).items():
        kinds[_NUMBER.sub("#", _FOLDER.sub("", message))][message] = times
    return sorted(kinds.values(), key=Counter.total, reverse=True)
