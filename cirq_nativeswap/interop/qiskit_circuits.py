"""Circuits to and from Qiskit. Qiskit itself is imported only when one of these is called."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import cirq

from cirq_nativeswap._checks import real_number
from cirq_nativeswap._options import Options
from cirq_nativeswap._progress import progress
from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.interop.devices import import_device
from cirq_nativeswap.interop.extras import require
from cirq_nativeswap.ir.unrolling import flat_operations

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

#: The key in a Qiskit circuit's metadata that says that its qubit i is the chip's qubit i.
PHYSICAL = "physical_qubits"


def transpile(
    circuits: Any,
    backend: Any,
    initial_layout: Any = None,
    *,
    objective: str = "fidelity",
    effort: float = 1.0,
    seed: int = 0,
    tolerance: float = 0.0,
    qubits_initially_zero: bool = True,
) -> Any:
    """Compiles Qiskit circuits for a backend, as `qiskit.transpile` does but with this compiler.

    The result is an ISA circuit. It has the input's own parameters, classical bits and registers,
    name and metadata, and a layout of the whole chip, for `apply_layout` and
    `Operator.from_circuit`. With gates alone on up to 14 qubits, its global phase is exact. A
    larger circuit, or one that measures or resets, keeps the input's `global_phase`, and equals the
    input up to a phase.

    Args:
        circuits: A `QuantumCircuit`, or a list of them.
        backend: A backend, `Target` or `CouplingMap`; or a device, which saves importing it again.
        initial_layout: The physical qubit on which each qubit must start, in any form that Qiskit
            takes: a list, a dict or a `Layout`. By default the placement is searched.
        objective: What to minimise: "fidelity", "gates" or "duration", as in `compile_circuit`.
        effort: Scales the search for a short routing, from 0 to 1,000.
        seed: Seeds the search.
        tolerance: How far the result may be from the input, in operator norm, from 0 to 2.
        qubits_initially_zero: Whether routing may rely on unused qubits being in |0⟩. It does so
            only in a circuit that measures or resets, and never with an `initial_layout`.

    Returns:
        A `QuantumCircuit`, or a list of them for a list.

    Raises:
        ValueError: A circuit does not fit the chip, or holds something that cannot be compiled,
            such as a `while_loop`. The message names it.
    """
    qiskit = require("qiskit", "qiskit", "transpile")
    from cirq_nativeswap.interop.qiskit_transpiling import transpiled

    is_list = isinstance(circuits, list | tuple)
    sources = circuits if is_list else [circuits]
    for source in sources:
        if not isinstance(source, qiskit.QuantumCircuit):
            raise TypeError(
                f"circuits must be a QuantumCircuit or a list of them. Got {type(source).__name__}."
            )
    if not isinstance(qubits_initially_zero, bool):
        raise TypeError(
            f"qubits_initially_zero must be True or False. Got {qubits_initially_zero!r}."
        )
    options = Options.checked(objective=objective, effort=effort, seed=seed, tolerance=tolerance)
    options = options.but(spare_is_zero=qubits_initially_zero)
    device = import_device(backend)
    if not is_list:
        return transpiled(circuits, device, options, initial_layout)
    return [
        transpiled(source, device, options, initial_layout)
        for source in progress(sources, "Compiling circuits")
    ]


def to_qiskit(native: cirq.AbstractCircuit, device: NativeDevice) -> "QuantumCircuit":
    """Returns a native circuit on the device's physical qubits, pulse for pulse.

    For a device from `import_device`, its backend accepts the result with no transpiling.

    - `LineQubit(i)` is Qiskit's qubit i. Other qubits are numbered in the device's sorted order.
    - A measurement key is a register, whose bit i is the i-th measured qubit. Qiskit prints bit 0
      last. Keys "c_0", "c_1", … of one qubit each share a register c. Of a key m that is measured
      again, the last result is in m and the earlier ones in m_earlier0, m_earlier1, ….
    - An inverted bit is measured between two X gates; the second is left out at the end.
    - A symbol is a `Parameter` of its name. Those named θ[0], θ[1], … share a `ParameterVector`,
      so that a list of values binds in the order of the indices.
    - Classical control is an `if_test`.
    - A wait is a delay, rounded to the nearest length that the device's electronics can play.
      One of no length is a barrier.
    - The global phase is not kept. There is no layout, since a native circuit does not say where
      the user's qubits are: a program's `final_mapping` does, and `transpile` gives one.

    Args:
        native: A circuit that is compiled for the device.
        device: The device.

    Raises:
        ValueError: The circuit is not native, or holds something that Qiskit cannot express, such
            as a B gate, a noise channel or a confusion map. The message names it.
    """
    require("qiskit", "qiskit", "to_qiskit")
    from cirq_nativeswap.interop.qiskit_writing import write

    return write(flat_operations(native), device, tags=native.tags).circuit


def from_qiskit(
    quantum_circuit: "QuantumCircuit",
    *,
    qubits: Sequence[cirq.Qid] | None = None,
    barriers: bool = True,
    dt_ns: float | None = None,
) -> cirq.Circuit:
    """Returns a Qiskit circuit as `read_circuit` would give it from OpenQASM.

    `q[0]` becomes `cirq.NamedQubit("q_0")`, `c[0]` the measurement key "c_0", and a `Parameter` a
    SymPy symbol of its name. Physical qubit i, of a circuit that has a layout or comes from
    `to_qiskit`, becomes `cirq.LineQubit(i)`. `if_test` and `switch` become classical control, and
    `for_loop` is unrolled. The global phase is not kept. No text is run as code.

    Args:
        quantum_circuit: The circuit.
        qubits: What each of its qubits becomes, in place of the above.
        barriers: Whether a barrier becomes a `cirq.WaitGate` of no length, which the compiler
            merges no gates across. If false, barriers are left out.
        dt_ns: The length of one sample, needed only for delays that count samples.

    Raises:
        ValueError: The circuit holds something that a Cirq circuit cannot, such as a `while_loop`
            or a measurement under a condition. The message names it.
    """
    qiskit = require("qiskit", "qiskit", "from_qiskit")
    from cirq_nativeswap.interop.qiskit_reading import read

    if not isinstance(quantum_circuit, qiskit.QuantumCircuit):
        raise TypeError(
            f"quantum_circuit must be a QuantumCircuit. Got {type(quantum_circuit).__name__}."
        )
    if not isinstance(barriers, bool):
        raise TypeError(f"barriers must be True or False. Got {barriers!r}.")
    if dt_ns is not None:
        dt_ns = real_number("dt_ns", dt_ns, 1e-6)
    if qubits is not None:
        qubits, count = list(qubits), quantum_circuit.num_qubits
        if not all(isinstance(q, cirq.Qid) for q in qubits) or not (
            len(set(qubits)) == len(qubits) == count
        ):
            raise ValueError(f"qubits must be {count} different cirq qubits. Got {qubits!r}.")
    return read(quantum_circuit, qubits, barriers, dt_ns)
