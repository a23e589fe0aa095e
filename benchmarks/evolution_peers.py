"""Qiskit, tket and ffsim on time evolution. Each gives its two-qubit gates and their depth.

A peer synthesises one step. Every other step then runs backwards, as ours do, and Qiskit's level 3
routes the whole and makes it native.
"""

import math
from collections.abc import Callable, Iterable

import qiskit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp
from qiskit.transpiler.passes import HighLevelSynthesis, HLSConfig

import cirq_nativeswap as ns
from benchmarks import lattices, peers

#: One step of so long a time.
Step = Callable[[float], qiskit.QuantumCircuit]

_BASIS = ["cx", "swap", "h", "s", "sdg", "sx", "sxdg", "x", "rx", "ry", "rz", "rxx", "ryy", "rzz"]


def with_qiskit(hamiltonian: SparsePauliOp, method: str = "basic", **options: object) -> Step:
    """Returns a step by one of Qiskit's methods of synthesis."""
    config = HLSConfig(PauliEvolution=[(method, options)])
    library = qiskit.circuit.SessionEquivalenceLibrary
    synthesis = HighLevelSynthesis(config, basis_gates=_BASIS, equivalence_library=library)

    def step(time: float) -> qiskit.QuantumCircuit:
        circuit = qiskit.QuantumCircuit(hamiltonian.num_qubits)
        circuit.append(PauliEvolutionGate(hamiltonian, time), circuit.qubits)
        return synthesis(circuit)

    return step


def with_tket(hamiltonian: SparsePauliOp) -> Step:
    """Returns a step by tket's GreedyPauliSimp, on the terms in commuting sets."""
    from pytket import Circuit, OpType, passes
    from pytket.circuit import TermSequenceBox
    from pytket.pauli import Pauli
    from pytket.qasm import circuit_to_qasm_str
    from pytket.transform import PauliSynthStrat

    def step(time: float) -> qiskit.QuantumCircuit:
        gadgets = [
            ([getattr(Pauli, letter) for letter in label[::-1]], 2 * weight.real * time / math.pi)
            for label, weight in hamiltonian.to_list()
        ]
        n = hamiltonian.num_qubits
        box = TermSequenceBox(gadgets, PauliSynthStrat.Greedy)
        circuit = Circuit(n).add_termsequencebox(box, list(range(n)))
        passes.DecomposeBoxes().apply(circuit)
        circuit.replace_implicit_wire_swaps()
        passes.AutoRebase({OpType.CX, OpType.SWAP, OpType.U3}).apply(circuit)
        return qiskit.QuantumCircuit.from_qasm_str(circuit_to_qasm_str(circuit, maxwidth=64))

    return step


def with_ffsim(side: int, time: float, steps: int) -> qiskit.QuantumCircuit:
    """Returns all steps of `hamiltonians.hubbard`, by ffsim's split operator."""
    import ffsim

    model = ffsim.fermi_hubbard_2d(side, side, 1.0, 4.0)
    split = ffsim.DiagonalCoulombHamiltonian.from_fermion_operator(model)
    circuit = qiskit.QuantumCircuit(2 * side**2)
    gate = ffsim.qiskit.SimulateTrotterDiagCoulombSplitOpJW(split, time, n_steps=steps)
    circuit.append(gate, circuit.qubits)
    return ffsim.qiskit.PRE_INIT.run(circuit)


def alternating(step: Step, time: float, steps: int) -> qiskit.QuantumCircuit:
    """Returns so many steps, of which every other one runs backwards."""
    both = [step(time / steps)] + ([step(-time / steps).inverse()] if steps > 1 else [])
    circuit = qiskit.QuantumCircuit(both[0].num_qubits)
    for k in range(steps):
        circuit.compose(both[k % 2], inplace=True)
    return circuit


def kicked_ising(hamiltonian: SparsePauliOp, time: float, steps: int) -> qiskit.QuantumCircuit:
    """Returns steps of ZZ and then X, in every other one of which the ZZ run backwards."""
    terms, circuit = hamiltonian.to_sparse_list(), qiskit.QuantumCircuit(hamiltonian.num_qubits)
    bonds, kicks = ([term for term in terms if term[0] == label] for label in ("ZZ", "X"))
    for k in range(steps):
        for label, qubits, weight in bonds[:: -1 if k % 2 else 1] + kicks:
            getattr(circuit, f"r{label.lower()}")(2 * weight.real * time / steps, *qubits)
    return circuit


def best_of(circuits: Iterable[qiskit.QuantumCircuit], device: ns.NativeDevice) -> tuple[int, int]:
    """Returns the fewest gates and the least depth of some circuits, once they are measured."""
    compiled = peers.qiskit_compiler(device, errors=False)
    found = [lattices.gates_and_depth(compiled(c.measure_all(inplace=False))) for c in circuits]
    return min(gates for gates, _ in found), min(depth for _, depth in found)
