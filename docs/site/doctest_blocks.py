"""A Griffe extension that fences the examples in docstrings, so that they are shown as code."""

import re

import griffe

EXAMPLE = re.compile(r"^>>> .*(\n.+)*", flags=re.M)


class DoctestBlocks(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **others) -> None:
        if obj.docstring:
            obj.docstring.value = EXAMPLE.sub("```pycon\n\\g<0>\n```", obj.docstring.value)
