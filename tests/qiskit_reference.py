"""What Qiskit says a circuit does, in Cirq's qubit order."""

import collections
import copy
import operator

import cirq
import numpy as np
from qiskit.circuit.classical import expr
from qiskit.quantum_info import Operator, Statevector


def assert_same_unitary(ours, theirs, qubits=None):
    qubits = qubits or [
        cirq.NamedQubit(f"{register.name}_{i}")
        for register in theirs.qregs
        for i in range(register.size)
    ]
    cirq.testing.assert_allclose_up_to_global_phase(
        ours.unitary(qubit_order=qubits), Operator(theirs).reverse_qargs().data, atol=1e-9
    )


def _projected(vector, mask):
    kept = vector * mask
    return [kept] if np.linalg.norm(kept) > 1e-9 else []


def _totals(branches):
    totals = collections.Counter()
    for vector, bits in branches:
        totals[frozenset(key for key, value in bits.items() if value)] += np.vdot(
            vector, vector
        ).real
    return totals


def _value(test, bit):
    """A condition's value, given that of each bit."""
    if isinstance(test, tuple):
        target, wanted = test
        read = list(target) if hasattr(target, "size") else [target]
        return sum(bit[b] << i for i, b in enumerate(read)) == wanted
    if isinstance(test, expr.Var):
        return bit[test.var]
    if isinstance(test, expr.Unary):
        return {"LOGIC_NOT": operator.not_}[test.op.name](_value(test.operand, bit))
    join = {"LOGIC_AND": all, "LOGIC_OR": any}[test.op.name]
    return join(_value(part, bit) for part in (test.left, test.right))


def qiskit_distribution(circuit):
    """The exact probability of each set of bits that end as 1, by following every branch."""
    n = circuit.num_qubits
    key = {bit: f"{r.name}_{i}" for r in circuit.cregs for i, bit in enumerate(r)}

    def run(block, qubit_of, key_of, branches):
        for instruction in block.data:
            op, on = instruction.operation, [qubit_of[q] for q in instruction.qubits]
            after = []
            for vector, bits in branches:
                if op.name == "if_else":
                    holds = _value(op.condition, {b: bits.get(k, 0) for b, k in key_of.items()})
                    chosen = op.blocks[:1] if holds else op.blocks[1:]
                    own = [(vector, bits)]
                    for body in chosen:
                        keys = dict(zip(body.clbits, (key_of[b] for b in instruction.clbits)))
                        own = run(body, dict(zip(body.qubits, on)), keys, own)
                    after += own
                elif op.name in ("measure", "reset"):
                    for value in (0, 1):
                        for kept in _projected(vector, (np.arange(2**n) >> on[0] & 1) == value):
                            if op.name == "measure":
                                after.append((kept, bits | {key_of[instruction.clbits[0]]: value}))
                            else:
                                after.append((kept[np.arange(2**n) ^ value << on[0]], bits))
                else:
                    moved = op.name != "barrier"
                    after.append(
                        (Statevector(vector).evolve(op, on).data if moved else vector, bits)
                    )
            branches = after
        return branches

    start = [(np.eye(2**n, dtype=complex)[0], {})]
    return _totals(run(circuit, {q: i for i, q in enumerate(circuit.qubits)}, key, start))


def cirq_distribution(circuit):
    """The same for a Cirq circuit. Bit i of a key m of several qubits is called m_i."""
    qubits = sorted(circuit.all_qubits())
    index = np.arange(2 ** len(qubits))
    branches = [(np.eye(len(index), dtype=complex)[0], cirq.ClassicalDataDictionaryStore())]
    for op in circuit.all_operations():
        after = []
        for vector, store in branches:
            inner = op.without_classical_controls()
            places = [len(qubits) - 1 - qubits.index(q) for q in op.qubits]
            if not all(condition.resolve(store) for condition in op.classical_controls):
                after.append((vector, store))
            elif cirq.has_unitary(inner):
                after.append((cirq.Circuit(inner).unitary(qubit_order=qubits) @ vector, store))
            else:
                for values in np.ndindex(*(2,) * len(places)):
                    mask = np.all([(index >> p & 1) == v for p, v in zip(places, values)], axis=0)
                    for kept in _projected(vector, mask):
                        own = copy.deepcopy(store)
                        if cirq.is_measurement(inner):
                            read = [v ^ f for v, f in zip(values, inner.gate.full_invert_mask())]
                            own.record_measurement(inner.gate.mkey, read, op.qubits)
                        else:
                            kept = kept[index ^ values[0] << places[0]]
                        after.append((kept, own))
        branches = after

    def bits(store):
        return {
            f"{key}_{i}" if len(records[-1]) > 1 else str(key): value
            for key, records in store.records.items()
            for i, value in enumerate(records[-1])
        }

    return _totals((vector, bits(store)) for vector, store in branches)


def assert_same_distribution(one, other):
    assert abs(sum(one.values()) - 1) < 1e-9
    assert max(abs(one[outcome] - other[outcome]) for outcome in {*one, *other}) < 1e-9
