"""Table I of Gokhale et al., arXiv:2109.13199: the optimisations of a SWAP, one at a time."""

from typing import NamedTuple

import cirq

from cirq_nativeswap.compiler.gatesets import CRGateset, to_native
from cirq_nativeswap.compiler.pipeline import Pipeline, operations
from cirq_nativeswap.devices import CRDevice, GateCalibration
from cirq_nativeswap.ir.emitting import emit
from cirq_nativeswap.ir.report import report
from cirq_nativeswap.scheduling.pauli_frames import absorb_flips
from cirq_nativeswap.scheduling.rotation_commuting import commute_through_targets


class SwapRow(NamedTuple):
    """One way to play a SWAP.

    Attributes:
        technique: The paper's name for the optimisation that this row adds.
        circuit: The native circuit.
        duration_ns: Its length.
        depth: The one-qubit pulses on its critical path, beside three echoed gates.
        active_rotation: The degrees that its one-qubit pulses turn. The echoes add 540.
    """

    technique: str
    circuit: cirq.Circuit
    duration_ns: float
    depth: int
    active_rotation: int


def swap_table(device: CRDevice, a: cirq.Qid, b: cirq.Qid) -> list[SwapRow]:
    """Returns the five rows for a pair. Each runs one more of the compiler's own passes.

    >>> device = CRDevice.line(2)
    >>> [(row.depth, row.active_rotation) for row in swap_table(device, *device.qubits)]
    [(5, 990), (4, 900), (3, 720), (3, 450), (2, 270)]
    """
    if not isinstance(device, CRDevice):
        raise TypeError(f"device must be a CRDevice. Got {type(device).__name__}.")
    if not isinstance(a, cirq.Qid) or not isinstance(b, cirq.Qid):
        raise TypeError(f"a and b must be qubits, such as cirq.LineQubit(5). Got {a!r} and {b!r}.")
    standard = CRGateset(device, "standard")
    to_native(cirq.Circuit(cirq.SWAP(a, b)), standard)  # Refuses qubits that are no pair.
    a, b = (a, b) if (a, b) in device.pairs else (b, a)
    if (names := list(device.pairs[a, b])) != ["ecr"]:
        raise ValueError(
            f"The table is for a pair whose one entangler is ecr. Got {', '.join(names)} on "
            f"({a}, {b}). CRDevice.from_ibm reads a cx as its echoed gate."
        )
    # The paper starts from whole CNOTs, also where a chip offers the echoed gate itself.
    ecr = GateCalibration(device.pairs[a, b]["ecr"].duration_ns)
    with_cnots = CRGateset(CRDevice(device.qubits, {(a, b): {"ecr": ecr}}), "standard")
    slow = to_native(cirq.Circuit(cirq.SWAP(a, b)), with_cnots)
    fast = to_native(cirq.Circuit(cirq.CNOT(a, b), cirq.CNOT(b, a), cirq.CNOT(a, b)), with_cnots)
    merged = Pipeline(standard._target).as_written(operations(fast))
    commuted = commute_through_targets(merged)
    circuits = {
        "Slow orientation": slow,
        "Fast orientation": fast,
        "Cross-gate pulse cancellation": emit(merged),
        "Commutation through CR": emit(commuted),
        "CR polarity": emit(absorb_flips(commuted)),
    }
    rows = []
    for technique, circuit in circuits.items():
        cost = report(circuit, device)
        degrees = 90 * cost.gate_counts.get("x90", 0) + 180 * cost.gate_counts.get("x180", 0)
        rows.append(
            SwapRow(technique, circuit, cost.duration_ns, cost.critical_path_pulses, degrees)
        )
    return rows
