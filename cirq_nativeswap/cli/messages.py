"""Errors and warnings of the library, in the command line's terms."""

import contextlib
import re
import sys
import warnings
from collections.abc import Iterator
from typing import Any

from cirq_nativeswap._text import printable

#: The library's arguments that a flag of the same name sets.
_ARGUMENTS = (
    "betas|cvar|dt_ns|effort|entanglers|format|gammas|instance|kind|objective|seed|strategy"
    "|tolerance"
)
#: The ways in which messages name an argument. The same word elsewhere may be the user's own: a
#: node, a file, or a field of a device file. So text in quotes is passed over.
_MENTION = re.compile(
    rf"""
    ^(?P<subject>(?:{_ARGUMENTS})(?:\ and\ (?:{_ARGUMENTS}))?)(?=\ (?:must|need))
    | (?<=\b[Gg]ive\ )(?:the\ )?(?P<wanted>{_ARGUMENTS})(?=[,.](?:\ |$))
    | (?<=\ )(?P<name>{_ARGUMENTS})=(?P<quote>["'])(?P<value>[\w-]+)(?P=quote)
    | (?<=give\ )(?P<switch>header)=True
    | (?<!\w)'[^']*'
    """,
    re.VERBOSE,
)


def _flag(argument: str) -> str:
    return f"--{argument.replace('_', '-')}"


def _with_flag(found: re.Match[str]) -> str:
    if found["name"]:
        return f"{_flag(found['name'])} {found['value']}"
    if names := found["subject"] or found["wanted"] or found["switch"]:
        return " and ".join(map(_flag, names.split(" and ")))
    return found[0]


def for_terminal(message: object) -> str:
    """Returns a message as one printable line that names flags.

    >>> for_terminal("dt_ns must be at least 1e-06. Got 0.0.")
    '--dt-ns must be at least 1e-06. Got 0.0.'
    """
    return printable(_MENTION.sub(_with_flag, " ".join(str(message).split())))


def say(kind: str, message: object) -> None:
    """Prints one line on standard error. An error's notes, such as job IDs, are part of it."""
    text = " ".join([str(message), *getattr(message, "__notes__", ())])
    print(f"nativeswap: {kind}: {for_terminal(text)}", file=sys.stderr, flush=True)


@contextlib.contextmanager
def warning_at_once() -> Iterator[None]:
    """Prints each warning when it is raised, for a run that may wait for hours or be killed."""

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        say("warning", message)

    with warnings.catch_warnings():
        warnings.showwarning = show
        yield
