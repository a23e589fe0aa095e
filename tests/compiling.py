"""Circuits, devices and slow references that the compiler's tests share."""

import collections

import cirq
import numpy as np
import sympy

import cirq_nativeswap as ns
from cirq_nativeswap.ir.operations import Kept
from cirq_nativeswap.linalg import su2

GATESETS = {
    "cz": ns.AQTGateset(ns.AQTDevice.line(4, ["cz"])),
    "cz cs": ns.AQTGateset(ns.AQTDevice.line(4)),
    "csdg": ns.AQTGateset(ns.AQTDevice.line(4, ["csdg"])),
    "cz cs csdg ct": ns.AQTGateset(ns.AQTDevice.line(4, ["cz", "cs", "csdg", "ct"])),
    "cphase": ns.AQTGateset(ns.AQTDevice.line(4, ["cphase"])),
    "scaled": ns.CRGateset(ns.CRDevice.line(4)),
    "ecr": ns.CRGateset(ns.CRDevice.line(4), scaled=False),
    "cz iswap swap": ns.ExchangeGateset(ns.ExchangeDevice.line(4)),
    "bswap": ns.ExchangeGateset(ns.ExchangeDevice.line(4, ["bswap"])),
    "sqrt_iswap": ns.ExchangeGateset(ns.ExchangeDevice.line(4, ["sqrt_iswap"])),
    "b": ns.ExchangeGateset(ns.ExchangeDevice.line(4, ["b"])),
    "all exchange": ns.ExchangeGateset(ns.ExchangeDevice.line(4, ns.ExchangeDevice.ENTANGLERS)),
}
T = sympy.Symbol("t")


def at_level(gateset, level):
    return type(gateset)(gateset.device, level, **gateset._hardware_arguments())


def compiled(circuit, gateset, **context):
    return cirq.optimize_for_target_gateset(
        cirq.Circuit(circuit), gateset=gateset, context=cirq.TransformerContext(**context)
    )


def cost(circuit, gateset):
    return ns.report(compiled(circuit, gateset), gateset.device)


def distance(u, v):
    """The largest difference of two matrices, with the global phase taken out."""
    overlap = np.vdot(u, v)
    return np.abs(u * overlap / max(abs(overlap), 1e-300) - v).max()


def assert_equal_unitaries(first, second, atol=2e-7):
    qubits = sorted(first.all_qubits() | second.all_qubits())
    assert distance(first.unitary(qubits), second.unitary(qubits)) < atol


def network(qubits, angles):
    """H, the brick network of ZZ-SWAPs with angles from an iterator, and a mixer."""
    n = len(qubits)
    pairs = [qubits[i : i + 2] for t in range(n) for i in range(t % 2, n - 1, 2)]
    swaps = [ns.ZZSwapGate(next(angles)).on(*pair) for pair in pairs]
    return cirq.Circuit(cirq.H.on_each(qubits), swaps, cirq.rx(0.7).on_each(qubits))


def random_circuit(seed, n=4, length=16, symbolic=False, classical=False):
    """Gates on a line, with many of the special angles at which a compiler takes short cuts."""
    rng = np.random.default_rng(seed)
    qubits, keys, ops = cirq.LineQubit.range(n), [], []

    def pick(options):
        return options[rng.integers(len(options))]

    for _ in range(length):
        t = pick([1, 1, 0.5, -0.5, 0.25, rng.uniform(-2, 2), rng.uniform(-2, 2)])
        if symbolic and rng.random() < 0.35:
            t = pick([T, -T, 2 * T + 0.25])
        start = rng.integers(n - 1)
        pair = qubits[start : start + 2][:: pick([1, -1])]
        kind = rng.random()
        if classical and kind < 0.2:
            keys.append(pick("ab"))
            measure = cirq.measure(pair[0], key=keys[-1], invert_mask=[pick([False, True])])
            ops += [measure, *pick([[], [], [cirq.reset(pair[1])], [cirq.wait(pair[1], nanos=70)]])]
            continue
        if rng.random() < 0.45:
            op = pick([cirq.X, cirq.Y, cirq.Z, cirq.H])(pair[0]) ** t
        elif rng.random() < 0.1:
            op = cirq.MatrixGate(cirq.testing.random_unitary(4, random_state=seed % 2**32))(*pair)
        else:
            gates = [cirq.CZ, cirq.CNOT, cirq.SWAP, cirq.ISWAP, cirq.ZZ, cirq.XX, ns.BGate()]
            whole = [cirq.CNOT, cirq.SWAP, ns.ZZSwapGate(t * np.pi), ns.CRGate(t)]
            op = pick([pick(gates) ** t, pick(whole)]).on(*pair)
        ops.append(op.with_classical_controls(pick(keys)) if keys and kind > 0.75 else op)
    return cirq.Circuit(ops)


def branches(circuit, qubits):
    """The Kraus operator of each sequence of outcomes of the measurements and resets."""
    size = 2 ** len(qubits)
    found = [({}, np.eye(size, dtype=complex).reshape((2,) * len(qubits) + (size,)))]
    for op in circuit.all_operations():
        axes, grown = [qubits.index(q) for q in op.qubits], []
        inner = op.without_classical_controls()
        key = cirq.measurement_key_name(op, None) or f"reset {op.qubits}"
        for record, tensor in found:
            if not all(record[str(condition)][-1] for condition in op.classical_controls):
                grown.append((record, tensor))
                continue
            parts = cirq.kraus(inner)
            for outcome, part in enumerate(parts):
                after = cirq.targeted_left_multiply(part.reshape((2, 2) * len(axes)), tensor, axes)
                bit = outcome ^ any(getattr(inner.gate, "invert_mask", ()))
                noted = record | {key: (*record.get(key, ()), bit)} if len(parts) > 1 else record
                grown += [(noted, after)] if np.linalg.norm(after) > 1e-4 else []
        found = grown
    return {tuple(sorted(record.items())): tensor.reshape(size, size) for record, tensor in found}


def assert_same_meaning(first, second):
    """Checks that every outcome is as likely, and leaves the same state, from any initial one."""
    qubits = sorted(first.all_qubits() | second.all_qubits())
    one, other = (branches(cirq.resolve_parameters(c, {T: 0.37}), qubits) for c in (first, second))
    assert one.keys() == other.keys()
    assert max(distance(one[record], other[record]) for record in one) < 2e-7


def entanglers(circuit):
    return collections.Counter(op.gate for op in circuit.all_operations() if len(op.qubits) == 2)


def as_cirq(instructions, qubits):
    """Blocks and numeric one-qubit gates as plain matrices, and kept operations as they are."""

    def maker(own):
        if isinstance(own, Kept):
            return own.op.with_qubits
        matrix = su2.to_matrix(np.array(own)) if isinstance(own, tuple) else own.matrix
        return cirq.MatrixGate(matrix).on

    return cirq.Circuit(maker(own)(*(qubits[w] for w in wires)) for own, wires in instructions)


def program_unitary(program, qubits):
    """What a program does to the user's qubits. Those that it borrows start and end in |0⟩."""
    first, last = ([m[q] for q in qubits] for m in (program.initial_mapping, program.final_mapping))
    used = program.circuit.all_qubits() | {*first, *last}
    before, after = (part + sorted(used - set(part)) for part in (first, last))
    step = 2 ** (len(used) - len(qubits))
    columns = cirq.resolve_parameters(program.circuit, {T: 0.37}).unitary(before)[:, ::step]
    rows = columns.reshape((2,) * len(used) + (-1,))
    return rows.transpose([*map(before.index, after), -1]).reshape(columns.shape)[::step]


def assert_same_action(circuit, program):
    """Runs both on a random state. Qubits that the program borrows must be left in |0⟩."""
    program.device.validate_circuit(program.circuit)
    own = sorted(circuit.all_qubits())
    first, last = ([m[q] for q in own] for m in (program.initial_mapping, program.final_mapping))
    used = program.circuit.all_qubits() | {*first, *last}
    before, after = (part + sorted(used - set(part)) for part in (first, last))
    spare = np.eye(2 ** (len(used) - len(own)))[0]
    state = cirq.testing.random_superposition(2 ** len(own), random_state=1)

    def run(source, order, initial):
        resolved = cirq.resolve_parameters(source, {T: 0.37})
        return resolved.final_state_vector(qubit_order=order, initial_state=initial)

    got = run(program.circuit, before, np.kron(state, spare))
    got = got.reshape((2,) * len(used)).transpose([before.index(q) for q in after]).ravel()
    expected = np.kron(run(circuit, own, state), spare)
    cirq.testing.assert_allclose_up_to_global_phase(got, expected, atol=1e-6)


def released_line():
    """`AQTDevice.line(2)` with the errors that it had when the version 1 samples were saved."""
    a, b = cirq.LineQubit.range(2)
    qubit = ns.QubitCalibration(
        pulse_ns=30.0,
        pulse_error=0.00041375,
        t1_ns=57250.0,
        t2_ns=64250.0,
        readout_error_0=0.004,
        readout_error_1=0.017,
        readout_ns=1000.0,
    )
    gates = {"cz": ns.GateCalibration(200.0, 0.0055), "cs": ns.GateCalibration(150.0, 0.0042)}
    return ns.AQTDevice({a: qubit, b: qubit}, {(a, b): gates})
