"""Tables as plain text."""

from collections.abc import Collection, Sequence
from typing import Any

from cirq_nativeswap._text import printable


def labels(items: Collection[Any]) -> list[str]:
    """Returns a different text for each node or qubit: its `str`, or if two are alike its `repr`.

    >>> labels([1, "a"]), labels([1, "1"])
    (['1', 'a'], ['1', "'1'"])
    """
    plain = list(map(str, items))
    return plain if len(set(plain)) == len(plain) else list(map(repr, items))


def aligned(rows: Sequence[Sequence[str]], left: int = 1) -> str:
    """Returns rows as columns of text: the first `left` flush left, the others flush right."""
    rows = [list(map(printable, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows)]
    return "\n".join(
        "   ".join(
            cell.ljust(width) if i < left else cell.rjust(width)
            for i, (cell, width) in enumerate(zip(row, widths))
        ).rstrip()
        for row in rows
    )
