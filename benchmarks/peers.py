"""Qiskit and tket, compiling for our devices.

A peer's output comes back as a native Cirq circuit, so `ns.report` times it by the same rule and
on the same calibration as ours. Peer qubit i is the device's i-th qubit.
"""

import functools
import gc
import math
import statistics
import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import cirq
import qiskit
from qiskit.circuit import Measure, Parameter, library
from qiskit.transpiler import InstructionProperties, Target, generate_preset_pass_manager

import cirq_nativeswap as ns
from benchmarks.lattices import gates_and_depth

#: A longer run of Qiskit gains nothing by a warm start, and is made once.
_SECONDS_TO_REPEAT = 2.0

# Our name for each entangler, with Qiskit's gate and Cirq's.
_ENTANGLERS: dict[str, tuple[Any, cirq.Gate]] = {
    "cz": (library.CZGate(), cirq.CZ),
    "cs": (library.CSGate(), cirq.CZ**0.5),
    "csdg": (library.CSdgGate(), cirq.CZ**-0.5),
    "ecr": (library.ECRGate(), ns.EchoedCRGate()),
    "iswap": (library.iSwapGate(), cirq.ISWAP),
    "swap": (library.SwapGate(), cirq.SWAP),
}
_NATIVE = {"sx": cirq.X**0.5, "x": cirq.X} | {n: gate for n, (_, gate) in _ENTANGLERS.items()}

_FIXED = {
    cirq.H: "h",
    cirq.X: "x",
    cirq.Y: "y",
    cirq.Z: "z",
    cirq.CNOT: "cx",
    cirq.CZ: "cz",
    cirq.SWAP: "swap",
    cirq.ISWAP: "iswap",
    cirq.CCX: "ccx",
    cirq.CCZ: "ccz",
    cirq.CSWAP: "cswap",
}
_ROTATIONS = {
    cirq.XPowGate: "rx",
    cirq.YPowGate: "ry",
    cirq.ZPowGate: "rz",
    cirq.CZPowGate: "cp",
    cirq.XXPowGate: "rxx",
    cirq.YYPowGate: "ryy",
    cirq.ZZPowGate: "rzz",
}


def timed(function: Callable[..., Any], *arguments: Any) -> tuple[float, Any]:
    """Returns the time by the clock of one call, and its result."""
    gc.collect()
    start = time.perf_counter()
    result = function(*arguments)
    return time.perf_counter() - start, result


def seconds(function: Callable[[], Any], repeats: int = 5) -> float:
    """Returns the least time by the clock of several calls, after one to warm up."""
    function()
    return min(timed(function)[0] for _ in range(repeats))


def time_ratio(ours: Callable[[], Any], theirs: Callable[[], Any], repeats: int) -> float:
    """Returns the median ratio over runs in turn, which a drifting machine speed leaves fair."""
    ours(), theirs()
    return statistics.median(timed(ours)[0] / timed(theirs)[0] for _ in range(repeats))


def geometric_mean(ratios: Iterable[float]) -> float:
    """Returns the geometric mean."""
    logs = [math.log(ratio) for ratio in ratios]
    return math.exp(sum(logs) / len(logs))


def to_qiskit(
    circuit: cirq.AbstractCircuit, qubits: Sequence[cirq.Qid] | None = None
) -> qiskit.QuantumCircuit:
    """Returns a circuit of gates and measurements in Qiskit's named gates, up to global phase.

    Qiskit's qubit i, and its classical bit i, is `qubits[i]`: by default the i-th in sorted order.
    """
    index = {qubit: i for i, qubit in enumerate(qubits or sorted(circuit.all_qubits()))}
    out = qiskit.QuantumCircuit(len(index), len(index) * circuit.has_measurements())
    for op in circuit.all_operations():
        gate: Any = op.gate
        wires = [index[qubit] for qubit in op.qubits]
        rotation = next((n for kind, n in _ROTATIONS.items() if isinstance(gate, kind)), None)
        if isinstance(gate, cirq.MeasurementGate):
            out.measure(wires, wires)
        elif isinstance(gate, ns.ZZSwapGate):
            out.rzz(gate.theta, *wires)
            out.swap(*wires)
        elif not isinstance(gate, cirq.MatrixGate) and gate in _FIXED:
            getattr(out, _FIXED[gate])(*wires)
        elif isinstance(gate, cirq.ControlledGate) and gate == cirq.X.controlled(len(wires) - 1):
            out.mcx(wires[:-1], wires[-1])
        elif rotation:
            getattr(out, rotation)(math.pi * gate.exponent, *wires)
        else:
            out.unitary(cirq.Circuit(op).unitary(op.qubits), wires[::-1])
    return out


def _native_operation(name: str, half_turns: float, qubits: list[cirq.Qid]) -> cirq.Operation:
    if name == "measure":
        return cirq.measure(*qubits)
    return (cirq.ZPowGate(exponent=half_turns) if name == "rz" else _NATIVE[name]).on(*qubits)


def from_qiskit(compiled: qiskit.QuantumCircuit, device: ns.NativeDevice) -> cirq.Circuit:
    """Returns a circuit that Qiskit compiled for `qiskit_target(device)` as a native circuit."""
    qubit = dict(zip(compiled.qubits, device.qubits))
    return cirq.Circuit(
        _native_operation(step.name, sum(step.params) / math.pi, [qubit[q] for q in step.qubits])
        for step in compiled.data
        if step.name != "barrier"
    )


@functools.lru_cache(maxsize=32)
def qiskit_target(device: ns.NativeDevice, errors: bool = True) -> Target:
    """Returns the device's working gates that Qiskit has names for, with durations and errors."""
    index = {qubit: i for i, qubit in enumerate(device.qubits)}
    target = Target(num_qubits=len(index))

    def properties(seconds: float, error: float) -> InstructionProperties:
        return InstructionProperties(seconds, error if errors else None)

    def on_each_qubit(gate: Any, cost: Callable[[Any], tuple[float, float]]) -> None:
        rows = {(index[q],): properties(*cost(c)) for q, c in device.qubits.items()}
        target.add_instruction(gate, rows)

    on_each_qubit(library.RZGate(Parameter("angle")), lambda own: (0.0, 0.0))
    for pulse in [library.SXGate()] + [library.XGate()] * device.HAS_X180:
        on_each_qubit(pulse, lambda own: (own.pulse_ns * 1e-9, own.pulse_error * 2 / 3))
    on_each_qubit(
        Measure(),
        lambda own: (own.readout_ns * 1e-9, (own.readout_error_0 + own.readout_error_1) / 2),
    )
    for name, (gate, _) in _ENTANGLERS.items():
        rows = {}
        for a, b in device.pairs:
            if own := device.entanglers(a, b).get(name):
                cost = properties(own.duration_ns * 1e-9, own.error * 4 / 5)
                rows[index[a], index[b]] = cost
                if name != "ecr":
                    rows[index[b], index[a]] = cost
        if rows:
            target.add_instruction(gate, rows)
    return target


def qiskit_compiler(
    device: ns.NativeDevice,
    *,
    placed: bool = False,
    level: int = 3,
    seed: int = 0,
    errors: bool = True,
    layout: str | None = None,
) -> Callable[[qiskit.QuantumCircuit], qiskit.QuantumCircuit]:
    """Returns Qiskit's preset pass manager as a function, so that only its run is timed.

    With `placed`, qubit i stays on the device's i-th qubit and nothing is routed. Otherwise
    `layout` may name Qiskit's layout method.

    Without `errors`, Qiskit is not told the gates' errors. On a uniform chip they do not help
    it to place or route, and can make it much slower. So times are compared without them.
    """
    options = {"layout_method": layout}
    if placed:
        options = {"layout_method": "trivial", "routing_method": "none"}
    target = qiskit_target(device, errors)
    return generate_preset_pass_manager(level, target=target, seed_transpiler=seed, **options).run


def qiskit_times(
    device: ns.NativeDevice, source: qiskit.QuantumCircuit
) -> tuple[qiskit.QuantumCircuit, float, float]:
    """Returns level 3's circuit for a uniform chip, its seconds, and its seconds when tuned.

    Level 3 searches for a layout that needs no SWAP, and after routing for one with less error.
    Both can take seconds and find nothing. Naming a layout method turns the second off, and "sabre"
    both. The tuned time is the least of those that add no gates and no depth.
    """
    runs = []
    for layout in (None, "default", "sabre"):
        run = qiskit_compiler(device, errors=False, layout=layout)
        first, compiled = timed(run, source)
        again = timed(run, source)[0] if first < _SECONDS_TO_REPEAT else first
        runs.append((compiled, min(first, again), *gates_and_depth(compiled)))
    compiled, usual, gates, depth = runs[0]
    return compiled, usual, min(time for _, time, g, d in runs if g <= gates and d <= depth)


def with_qiskit(
    circuit: cirq.AbstractCircuit,
    device: ns.NativeDevice,
    *,
    placed: bool = False,
    level: int = 3,
    seed: int = 0,
) -> cirq.Circuit:
    """Returns Qiskit's compilation of a circuit. A `placed` circuit is on the device's qubits."""
    source = to_qiskit(circuit, list(device.qubits) if placed else None)
    run = qiskit_compiler(device, placed=placed, level=level, seed=seed)
    return from_qiskit(run(source), device)


def to_tket(circuit: cirq.AbstractCircuit, qubits: Sequence[cirq.Qid] | None = None) -> Any:
    """Returns a circuit as a `pytket.Circuit`, with qubits numbered as by `to_qiskit`."""
    from pytket.qasm import circuit_from_qasm_str

    source = to_qiskit(circuit, qubits).decompose(["unitary", "ccz", "iswap", "ryy"])
    return circuit_from_qasm_str(qiskit.qasm2.dumps(source), maxwidth=max(32, source.num_qubits))


def tket_compiler(device: ns.NativeDevice, *, placed: bool = False) -> Callable[[Any], Any]:
    """Returns tket's usual strongest passes as a function: optimise, route, optimise, rebase."""
    from pytket import OpType, passes
    from pytket.architecture import Architecture

    index = {qubit: i for i, qubit in enumerate(device.qubits)}
    edges = [(index[a], index[b]) for a, b in device.pairs if device.entanglers(a, b)]
    chip = Architecture(edges)
    one_qubit = {OpType.SX, OpType.Rz} | ({OpType.X} if device.HAS_X180 else set())
    directed = isinstance(device, ns.CRDevice)
    coupled = {frozenset(edge) for edge in edges}
    strongest = passes.FullPeepholeOptimise(allow_swaps=not placed)
    local = [passes.KAKDecomposition(allow_swaps=False), passes.CliffordSimp(allow_swaps=False)]
    local += [passes.SynthesiseTket()]

    def after(source: Any, *steps: Any) -> Any:
        out = source.copy()
        for step in steps:
            step.apply(out)
        return out

    def fits(circuit: Any) -> bool:
        gates = circuit.commands_of_type(OpType.CX)
        return all(frozenset(qubit.index[0] for qubit in gate.qubits) in coupled for gate in gates)

    def run(source: Any) -> Any:
        source = after(source, passes.DecomposeBoxes())
        out = after(source, strongest)
        if not placed:
            out = after(
                out, passes.DefaultMappingPass(chip), passes.DecomposeSwapsToCXs(chip), *local
            )
        elif not fits(out):  # The strongest pass knows nothing of the device's pairs.
            out = after(source, *local)
        if directed:
            out = _turn_to_control(out, set(edges))
        passes.AutoRebase(one_qubit | {OpType.ECR if directed else OpType.CZ}).apply(out)
        passes.AutoSquash(one_qubit).apply(out)
        passes.RemoveRedundancies().apply(out)
        return out

    return run


def _turn_to_control(source: Any, edges: set[tuple[int, int]]) -> Any:
    """Reverses, with Hadamards, each CX that runs against its pair's direction."""
    from pytket import Circuit, OpType

    out = Circuit()
    for qubit in source.qubits:
        out.add_qubit(qubit)
    for bit in source.bits:
        out.add_bit(bit)
    for step in source.get_commands():
        if step.op.type == OpType.CX and tuple(q.index[0] for q in step.qubits) not in edges:
            a, b = step.qubits
            out.H(a).H(b).CX(b, a).H(a).H(b)
        else:
            out.add_gate(step.op, step.args)
    return out


def from_tket(compiled: Any, device: ns.NativeDevice) -> cirq.Circuit:
    """Returns a circuit from `tket_compiler(device)` as a native circuit."""
    qubits = list(device.qubits)
    return cirq.Circuit(
        _native_operation(
            step.op.type.name.lower(),
            sum(step.op.params) if step.op.is_gate() else 0,
            [qubits[qubit.index[0]] for qubit in step.qubits],
        )
        for step in compiled.get_commands()
    )


def with_tket(
    circuit: cirq.AbstractCircuit, device: ns.NativeDevice, *, placed: bool = False
) -> cirq.Circuit:
    """Returns tket's compilation of a circuit. A `placed` circuit is on the device's qubits."""
    source = to_tket(circuit, list(device.qubits) if placed else None)
    return from_tket(tket_compiler(device, placed=placed)(source), device)
