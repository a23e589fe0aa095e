"""Circuit files: OpenQASM 2, OpenQASM 3 and Cirq JSON."""

import re

import cirq

from cirq_nativeswap._checks import one_of, real_number
from cirq_nativeswap._text import Path, as_path, read_text, write_text
from cirq_nativeswap.io.cirq_json import read_cirq_json
from cirq_nativeswap.io.qasm.writing import to_qasm

FORMATS = ("qasm", "qasm2", "qasm3", "json")


def read_circuit(path: Path, *, barriers: bool = True, dt_ns: float | None = None) -> cirq.Circuit:
    """Returns the circuit in an OpenQASM 2, OpenQASM 3 or Cirq JSON file, told by its content.

    As in Cirq's importer, `q[0]` becomes `cirq.NamedQubit("q_0")` and `c[0]` the measurement key
    "c_0". `$3` becomes `cirq.LineQubit(3)`, and an `input` a SymPy symbol. The global phase of
    OpenQASM is not kept. No text in the file is run as code.

    Args:
        path: The file.
        barriers: Whether an OpenQASM barrier becomes a `cirq.WaitGate` of no length, which the
            compiler merges no gates across. If false, barriers are left out.
        dt_ns: The length of one sample, needed only for delays that count samples.

    Raises:
        ValueError: The file is malformed, is past a size limit, or holds something that a Cirq
            circuit cannot. The message gives the cause and, for OpenQASM, the line.
    """
    if not isinstance(barriers, bool):
        raise TypeError(f"barriers must be True or False. Got {barriers!r}.")
    if dt_ns is not None:
        dt_ns = real_number("dt_ns", dt_ns, 1e-6)
    text = read_text(path, strict=False)
    if not text.strip():
        raise ValueError(f"{path}: the file is empty.")
    if re.match(r"\s*[{\[]", text) or as_path(path).suffix.lower() == ".json":
        return read_cirq_json(read_text(path) if "\ufffd" in text else text, path)
    try:
        from cirq_nativeswap.io.qasm.reading import read_qasm
    except ImportError as error:
        if error.name != "openqasm":
            raise
        raise ImportError(
            "Reading OpenQASM needs its parser. Run: pip install openqasm==3.0.1"
        ) from None
    return read_qasm(text, path, barriers, dt_ns)


def format_of(path: Path) -> str:
    """Returns the format that a file name's ending asks for."""
    ending = as_path(path).suffix.lower().removeprefix(".")
    if ending not in FORMATS:
        raise ValueError(f"A circuit file must end in .qasm, .qasm2, .qasm3 or .json. Got {path}.")
    return ending


def write_circuit(circuit: cirq.AbstractCircuit, path: Path, *, format: str | None = None) -> None:
    """Writes a circuit as OpenQASM or Cirq JSON, whole or not at all.

    In OpenQASM each native gate stays one statement, and `LineQubit(i)` is `q[i]`. Other qubits
    are numbered in sorted order. A comment lets `read_circuit` restore them.

    Args:
        circuit: Any circuit. It need not be native.
        path: The file.
        format: "qasm2", "qasm3", "json", or "qasm" for version 2 unless the circuit needs 3
            (symbols, waits, conditions on part of a register). By default, the ending of `path`.

    Raises:
        ValueError: The format cannot express an operation, such as a noise channel in OpenQASM.
    """
    if not isinstance(circuit, cirq.AbstractCircuit):
        raise TypeError(f"circuit must be a cirq.Circuit. Got {type(circuit).__name__}.")
    format = format_of(path) if format is None else format
    one_of("format", format, FORMATS)
    write_text(path, circuit_text(circuit, format))


def circuit_text(circuit: cirq.AbstractCircuit, format: str) -> str:
    """Returns what `write_circuit` writes."""
    if format != "json":
        return to_qasm(circuit, {"qasm2": 2, "qasm3": 3}.get(format))
    try:
        return f"{cirq.to_json(circuit, indent=None, separators=(',', ':'))}\n"
    except TypeError as error:
        raise ValueError(f"Cirq JSON cannot express this circuit: {error}.") from None
