"""What decoherence alone costs a gate or a circuit."""

import math

import cirq

from cirq_nativeswap._checks import real_number, whole_number
from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.devices.device import MAX_QUBITS
from cirq_nativeswap.ir.report import report
from cirq_nativeswap.ir.unrolling import MAX_OPERATIONS


def coherence_limit(circuit: cirq.AbstractCircuit, device: NativeDevice) -> float:
    """Returns the least average gate error that T1 and T2 allow a native circuit.

    It is the error of leaving the circuit's n qubits idle for its duration t, so it compares with
    the `error` of `interleaved_rb`. With d = 2ⁿ:

        d/(d + 1) · (1 - Π (1 + 2 exp(-t/T2) + exp(-t/T1))/4)

    >>> from cirq_nativeswap import AQTDevice
    >>> cz = cirq.Circuit(cirq.CZ(*cirq.LineQubit.range(2)))
    >>> round(coherence_limit(cz, AQTDevice.line(2)), 4)
    0.0039
    """
    duration = report(circuit, device).duration_ns
    qubits = sorted(circuit.all_qubits())
    fidelity = math.prod(device.qubits[qubit].idle_fidelity(duration) for qubit in qubits)
    return (1 - fidelity) / (1 + 2.0 ** -len(qubits))


def success_gain(
    *,
    standard_error: float,
    optimized_error: float,
    swaps: int,
    saved_ns: float,
    qubits: int,
    t1_ns: float,
    t2_ns: float,
) -> float:
    """Returns the factor by which faster SWAPs should raise a circuit's success probability.

    This is Eq. 2 of Gokhale et al., arXiv:2109.13199, a rough estimate:

        ((1 - optimized_error)/(1 - standard_error))^swaps · exp(qubits · saved_ns · (1/T1 + 1/T2))

    Args:
        standard_error: The error of a standard SWAP.
        optimized_error: The error of an optimised SWAP.
        swaps: The number of SWAPs in the circuit.
        saved_ns: How much shorter the whole circuit gets.
        qubits: The number of its qubits.
        t1_ns: Their typical T1.
        t2_ns: Their typical T2.

    >>> round(success_gain(standard_error=0.037, optimized_error=0.033, swaps=14, saved_ns=630,
    ...                    qubits=8, t1_ns=75_000, t2_ns=75_000), 2)
    1.21
    """
    standard = real_number("standard_error", standard_error, 0, 0.99)
    optimized = real_number("optimized_error", optimized_error, 0, 0.99)
    rate = 1 / real_number("t1_ns", t1_ns, 1e-3) + 1 / real_number("t2_ns", t2_ns, 1e-3)
    gates = whole_number("swaps", swaps, 0, MAX_OPERATIONS) * math.log(
        (1 - optimized) / (1 - standard)
    )
    idle = whole_number("qubits", qubits, 1, MAX_QUBITS) * real_number("saved_ns", saved_ns) * rate
    return math.exp(gates + idle) if gates + idle < 700 else math.inf
