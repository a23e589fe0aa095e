"""A MkDocs hook that makes a page of docstrings for each section of api.md.

A page has the names in the first column of its section's table, and then the classes that those
return and that are not exported. mkdocstrings renders them.
"""

import dataclasses
import inspect
import operator
import re
import typing
from collections.abc import Iterator

from markdown.extensions.toc import slugify
from mkdocs.structure.files import File

import cirq_nativeswap as ns

FIRST_COLUMN = re.compile(r"^\| `.*? \|", flags=re.M)
NAME = re.compile(r"`([\w.]+)`")
#: A result stands under a heading, and its constructor is not shown.
RESULT = "heading_level: 3, merge_init_into_class: false"


def on_files(files, config):
    [reference] = [entry["Reference"] for entry in config.nav if "Reference" in entry]
    sections = files.get_file_from_path("api.md").content_string.split("\n## ")[1:]
    names = {
        section.splitlines()[0]: NAME.findall("".join(FIRST_COLUMN.findall(section)))
        for section in sections
    }
    shown = [_value(name) for own in names.values() for name in own]
    for title, own in names.items():
        text = f"# {title}\n\n" + "".join(_entry(_value(name)) for name in own)
        if results := [cls for name in own for cls in _new_results(_value(name), shown)]:
            text += "## Results\n\nThe above return these. You do not make them yourself.\n\n"
            text += "".join(_entry(cls, RESULT) for cls in results)
        path = f"reference/{slugify(title, '-')}.md"
        files.append(File.generated(config, path, content=text))
        reference[0]["Python"].append(path)
    return files


def on_page_markdown(markdown, page, config, files):
    """Links each name in api.md to its entry."""
    if page.file.src_uri != "api.md":
        return markdown

    def link(name):
        return f"[{name[0]}][{_path(_value(name[1]))}]"

    return FIRST_COLUMN.sub(lambda column: NAME.sub(link, column[0]), markdown)


def _value(name: str):
    return operator.attrgetter(name)(ns)


def _path(value) -> str:
    return f"{value.__module__}.{value.__name__}"


def _entry(value, options: str = "") -> str:
    return f"::: {_path(value)}\n    options: {{{options}}}\n\n"


def _new_results(value, shown: list) -> Iterator[type]:
    """Yields the classes not yet `shown` that a function returns or a dataclass holds."""
    if dataclasses.is_dataclass(value):
        hints = [field.type for field in dataclasses.fields(value) if field.name[0] != "_"]
    else:
        hints = [inspect.signature(value).return_annotation]
    while hints:
        hint = hints.pop(0)
        hints += typing.get_args(hint)
        if inspect.isclass(hint) and hint.__module__.startswith(ns.__name__) and hint not in shown:
            shown.append(hint)
            yield hint
            yield from _new_results(hint, shown)
