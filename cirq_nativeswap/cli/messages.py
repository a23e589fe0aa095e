"""Errors and warnings of the library, in the command line's terms."""

import re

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
    | (?<!\w)'[^']*'
    """,
    re.VERBOSE,
)


def _flag(argument: str) -> str:
    return f"--{argument.replace('_', '-')}"


def _with_flag(found: re.Match[str]) -> str:
    if found["name"]:
        return f"{_flag(found['name'])} {found['value']}"
    if names := found["subject"] or found["wanted"]:
        return " and ".join(map(_flag, names.split(" and ")))
    return found[0]


def for_terminal(message: object) -> str:
    """Returns a message as one printable line that names flags.

    >>> for_terminal("dt_ns must be at least 1e-06. Got 0.0.")
    '--dt-ns must be at least 1e-06. Got 0.0.'
    """
    return printable(_MENTION.sub(_with_flag, " ".join(str(message).split())))
