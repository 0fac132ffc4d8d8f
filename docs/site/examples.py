"""A griffe extension: show the doctests in docstrings as code, not as Markdown quotations."""

import re
from typing import Any

import griffe

# From a prompt to the next empty line.
DOCTEST = re.compile(r"^( *)>>> .*(?:\n.+)*", re.MULTILINE)


class FenceDoctests(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring:
            obj.docstring.value = DOCTEST.sub(r"\1```pycon\n\g<0>\n\1```", obj.docstring.value)
