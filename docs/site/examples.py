"""A griffe extension: show the doctests in docstrings as code, not as Markdown quotations."""

import re
from typing import Any

import griffe

# From a prompt to the next empty line. An indented one is in a section, which griffe handles.
DOCTEST = re.compile(r"^>>> .*(?:\n.+)*", re.MULTILINE)


class FenceDoctests(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring:
            obj.docstring.value = DOCTEST.sub("```pycon\n\\g<0>\n```", obj.docstring.value)
