"""Which attribute of an edge is its weight, and which of a node its field.

JSON, GraphML, GML and networkx's edge lists share these rules.
"""

import json
import numbers
import re
from collections.abc import Mapping
from typing import Any

from cirq_nativeswap._checks import real_number
from cirq_nativeswap.io.problems.source import Source, plain

WEIGHT = re.compile(r"(edge)?weights?|w|wt|wij|jij|value|coupling|cost|strength|coefficient")
FIELD = re.compile(r"fields?|bias|h")
_EDGE_WEIGHT = re.compile(rf"{WEIGHT.pattern}|j|bias")
_NUMBER = re.compile(r"\s*+[+-]?([0-9]++\.?[0-9]*+|\.[0-9]++)([eE][+-]?[0-9]++)?\s*+")
#: Numbers under these names only tell things apart.
_LABELS = frozenset({"id", "key", "label", "name", "index", "source", "target"})


def _called(given: Mapping[str, Any], name: str) -> list[str]:
    return [name] if name in given else [key for key in given if key.strip().lower() == name]


def take(given: dict[str, Any], name: str, place: str, default: Any = None) -> Any:
    """Removes the attribute of this name, or else in another letter case, and returns its value."""
    keys = _called(given, name)
    if len(keys) > 1:
        raise ValueError(f"{place}: {keys[0]!r} and {keys[1]!r} are one name. Keep one.")
    return given.pop(keys[0]) if keys else default


def holds_number(value: Any) -> bool:
    """Whether a value is a number, a number as text, or a container with one."""
    if isinstance(value, dict | list):
        return any(map(holds_number, value.values() if isinstance(value, dict) else value))
    if isinstance(value, str):
        return _NUMBER.fullmatch(plain(value).replace(",", ".").lstrip("[(")) is not None
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def is_other_data(value: Any) -> bool:
    """Whether a value is plainly no attempt at a number: words, a truth value or a container."""
    if not isinstance(value, str):
        return isinstance(value, bool | list | dict)
    word = value.strip().lower()
    return word[:1].isalpha() and word not in ("nan", "inf", "infinity", "none")


def number(value: Any, what: str) -> float:
    """Returns a finite number. Some libraries write every attribute as text."""
    if isinstance(value, str) and _NUMBER.fullmatch(plain(value)):
        value = float(plain(value))
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise ValueError(f"{what} must be a real number. Got {shown(value)}.")
    return real_number(what, value)


def shown(value: Any) -> str:
    """Returns a value as a message quotes it."""
    return f"{json.dumps(value, default=str):.60}"


def _chosen(
    given: Mapping[str, Any], role: str, synonyms: re.Pattern[str], place: str, source: Source
) -> str | None:
    """Returns the attribute that is named `role`, or else its one synonym. Warns of the rest."""
    owner = "edges" if role == "weight" else "nodes"
    names = {key: key.strip().lower() for key in given}
    suggestive = [key for key in given if synonyms.fullmatch(names[key])]
    # Words under "weight" are a mistake. Under "field" or "cost" they mean something else.
    words = [key for key in suggestive if names[key] != "weight" and is_other_data(given[key])]
    keys = [key for key in _called(given, role) if key not in words]
    keys = keys or [key for key in suggestive if key not in words]
    if len(keys) > 1:
        source.doubt(
            f"{place}: {keys[0]!r} and {keys[1]!r} could both be the {role}.", "neither is"
        )
        keys = []
    elif keys and keys[0] != "weight" and not holds_number(value := given[keys[0]]):
        message = f"{place}: the {role} must be a real number. Got {shown(value)}."
        source.doubt(message, f"{keys[0]!r} is ignored there")
        words.append(keys.pop())
    for key, value in given.items():
        if key in keys and names[key] != role:
            source.warn(f"{key!r} on {owner} is read as the {role}.")
        elif key in words:
            source.warn(f"{key!r} on {owner} is ignored where it is no number.")
        elif key not in keys and names[key] not in _LABELS and holds_number(value):
            source.warn(f"{key!r:.40} on {owner} is ignored. Only a {role} is read.")
    return keys[0] if keys else None


def weight_key(given: Mapping[str, Any], place: str, source: Source) -> str | None:
    """Returns the name of the attribute that is an edge's weight, if it has one."""
    return _chosen(given, "weight", _EDGE_WEIGHT, place, source)


def field_key(given: Mapping[str, Any], place: str, source: Source) -> str | None:
    """Returns the name of the attribute that is a node's field, if it has one."""
    return _chosen(given, "field", FIELD, place, source)
