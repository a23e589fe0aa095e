"""What one gate costs on a pair, for the routers to plan with."""

import cirq

from cirq_nativeswap.compiler.gatesets import gateset_for, to_native
from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.ir.report import report


def block_cost(
    gate: cirq.Gate, device: NativeDevice, a: cirq.Qid, b: cirq.Qid
) -> tuple[float, float]:
    """Returns the duration and the estimated error of a two-qubit gate that is compiled alone."""
    found = report(to_native(cirq.Circuit(gate.on(a, b)), gateset_for(device)), device)
    return found.duration_ns, 1 - found.estimated_fidelity
