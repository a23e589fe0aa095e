"""Tables as plain text."""

from collections.abc import Sequence

from cirq_nativeswap._text import printable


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
