"""Gate statements that differ from earlier ones only in their numbers and qubits.

`rz(pi*0.31) q[4];` has the shape `rz(pi*_) _;`. A long file has few shapes, and parsing is the slow
part of reading. So each shape and each operand is parsed and checked once, in the ordinary way,
and later statements only fill in their numbers.
"""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import cirq
from openqasm import ast

from cirq_nativeswap.io.qasm import arithmetic, source
from cirq_nativeswap.io.qasm.definitions import Call

_STATEMENT = re.compile(r"(\w++)(?:[ \t]*+\((.*)\)|[ \t])([\w\[\],$ \t]++);")
_NUMBER = re.compile(
    r"(?<![\w.$])((?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?+)(?![\w.])"
)
#: The name of a shape's i-th number starts with this letter.
_BLANK = "\u02ba"


class _Template(NamedTuple):
    """A shape's angles, the names of their blanks, and the values of all names in them."""

    angles: Sequence[ast.Expression]
    blanks: list[str]
    names: dict[str, Any]


class Shapes:
    """The shapes and operands of a file's top level. They hold until a name gets a new meaning."""

    def __init__(self, names: arithmetic.Names) -> None:
        self._names = names
        self._calls: dict[tuple[Any, ...], Call] = {}
        self._templates: dict[tuple[str, ...], _Template] = {}
        self._qubits: dict[str, cirq.Qid] = {}

    def learn(self, piece: str, call: Call, qubits: Sequence[cirq.Qid]) -> None:
        """Notes a statement that has been read as one call on single qubits."""
        if (found := _STATEMENT.fullmatch(piece)) and not call.modifiers and _BLANK not in piece:
            operands = [text.strip() for text in found[3].split(",")]
            if len(operands) == len(qubits):
                self._qubits.update(zip(operands, qubits))
                self._calls[found[1], len(qubits), *_NUMBER.split(found[2] or "")[::2]] = call

    def read(self, piece: str) -> tuple[Call, tuple[Any, ...], list[cirq.Qid]] | None:
        """Returns a statement's call, angles and qubits, or None if it needs the parser."""
        if not (found := _STATEMENT.fullmatch(piece)):
            return None
        name, arguments, operands = found.groups("")
        parts = _NUMBER.split(arguments)
        between = tuple(parts[::2])
        try:
            qubits = [self._qubits[text.strip()] for text in operands.split(",")]
            call = self._calls[name, len(qubits), *between]
            angles, blanks, names = self._templates.get(between) or self._template(between)
            for blank, text in zip(blanks, parts[1::2]):
                names[blank] = int(text) if text.isdigit() else float(text)
            return call, tuple([arithmetic.number(angle, names) for angle in angles]), qubits
        except (KeyError, ValueError, RecursionError):  # The ordinary way says what is wrong.
            return None

    def _template(self, between: tuple[str, ...]) -> _Template:
        blanks = [f"{_BLANK}{i}" for i in range(len(between) - 1)]
        text = "".join(part + blank for part, blank in zip(between, [*blanks, ""]))
        [call] = source.parse(f"g({text}) q;", 1, 3)
        assert isinstance(call, ast.GateCall)
        used = [arithmetic.RULES, *re.findall(r"\w+", text)]
        names = {name: self._names[name] for name in used if name in self._names}
        self._templates[between] = _Template(call.arguments, blanks, names)
        return self._templates[between]
