import pathlib

import cirq
import networkx as nx
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import cirq_nativeswap as ns
from tests.compiling import GATESETS, program_unitary
from tests.qaoa_reference import decoded_probabilities, exact_energies, exact_probabilities

Q = cirq.LineQubit.range(4)
LINE = ns.AQTDevice.line(4, ["cz"])
SAMPLE = pathlib.Path(__file__).parents[1] / "data" / "programs_v2.json"


def true_distance(circuit, program):
    """min ‖U - e^{iφ} V‖ is set by the shortest arc that holds the eigenvalues of U†V."""
    qubits = sorted(circuit.all_qubits())
    product = circuit.unitary(qubits).conj().T @ program_unitary(program, qubits)
    phases = np.sort(np.angle(np.linalg.eigvals(product)))
    return 2 * np.sin((2 * np.pi - np.diff(phases, append=phases[0] + 2 * np.pi).max()) / 4)


@settings(max_examples=20)
@given(st.integers(0, 9999), st.sampled_from(list(GATESETS)), st.sampled_from([0.01, 0.05, 2]))
def test_the_bound_holds(seed, name, tolerance):
    rng = np.random.default_rng(seed)
    gates = [cirq.CZ, cirq.CNOT, cirq.SWAP, cirq.ISWAP, cirq.YY, cirq.X, cirq.Y]
    circuit = cirq.Circuit()
    for k in rng.integers(len(gates), size=10):
        gate = gates[k] ** (rng.choice([0, 0, 0.5, 1]) + rng.normal() * 0.01)
        circuit.append(gate(*rng.permutation(Q)[: cirq.num_qubits(gate)]))
    gateset = GATESETS[name]
    program = ns.compile_circuit(circuit, gateset.device, gateset=gateset, tolerance=tolerance)
    assert true_distance(circuit, program) - 1e-7 <= program.error_bound <= tolerance


@pytest.mark.parametrize(
    ("gate", "entanglers", "pulses"),
    [
        (cirq.ZZ**0.01, 0, 0),
        (cirq.CZ**0.99, 1, 0),
        (cirq.SWAP**0.01, 0, 0),
        (ns.ZZSwapGate(0.02), 0, 0),
        (cirq.rx(0.02), 0, 0),
        (cirq.X**0.505, 0, 1),
    ],
    ids=str,
)
def test_the_bound_of_one_rounding_is_its_distance(gate, entanglers, pulses):
    circuit = cirq.Circuit(gate(*Q[: cirq.num_qubits(gate)]))
    program = ns.compile_circuit(circuit, LINE, tolerance=0.1)
    assert (program.report().two_qubit_gates, program.report().pulses) == (entanglers, pulses)
    assert program.error_bound == pytest.approx(true_distance(circuit, program), abs=1e-7)
    assert ns.compile_circuit(circuit, LINE).error_bound == 0


def test_the_smallest_go_first_and_take_their_swaps_with_them():
    ring = zip(Q, Q[1:] + Q[:1], (0.3, 0.011, 0.3, 0.01))
    circuit = cirq.Circuit(cirq.ZZ(a, b) ** t for a, b, t in ring)
    program = ns.compile_circuit(circuit, LINE, tolerance=0.02)
    assert (program.strategy, program.report().two_qubit_gates) == ("direct", 6)
    assert program.error_bound == pytest.approx(2 * np.sin(0.01 * np.pi / 4))


def test_what_is_worth_its_error_stays():
    perfect = ns.AQTDevice(
        dict.fromkeys(Q[:2], ns.QubitCalibration(pulse_ns=30)),
        {(Q[0], Q[1]): {"cz": ns.GateCalibration(200)}},
    )
    for device, t in ((LINE, 0.2), (LINE, sympy.Symbol("t") / 1000), (perfect, 0.01)):
        program = ns.compile_circuit(cirq.Circuit(cirq.ZZ(*Q[:2]) ** t), device, tolerance=2)
        assert (program.error_bound, program.report().two_qubit_gates) == (0, 2)


def weak_problem():
    graph = nx.Graph()
    graph.add_weighted_edges_from([(0, 1, 1), (1, 2, -1), (0, 2, 0.02), (2, 3, -0.03)])
    graph.nodes[3]["field"] = 0.5
    return graph


@pytest.mark.parametrize("strategy", ["auto", "parity", "full"])
def test_qaoa_drops_weak_couplings(strategy):
    graph, angles = weak_problem(), ([0.4, -0.6], [0.3, 0.2])
    program = ns.compile_qaoa(graph, LINE, *angles, strategy=strategy, tolerance=0.06)
    assert program.error_bound == pytest.approx(0.05, rel=1e-4)
    played = decoded_probabilities(program)
    assert 0 < np.abs(played - exact_probabilities(graph, *angles)).sum() / 2 < program.error_bound
    strong = graph.copy()
    strong.remove_edges_from([(0, 2), (2, 3)])
    assert played == pytest.approx(exact_probabilities(strong, *angles), abs=1e-6)

    result = cirq.Simulator(seed=0).run(program.circuit, repetitions=20)
    index = program.decode(result).measurements["m"] @ [8, 4, 2, 1]
    assert program.energies(result) == pytest.approx(exact_energies(graph)[index])


def test_the_bound_follows_new_angles():
    t = sympy.Symbol("t")
    program = ns.compile_qaoa(weak_problem(), LINE, 1, 0.3, tolerance=0.025)
    bounds = [program.with_angles(gamma, 0.3).error_bound for gamma in (1, 3, t)]
    assert bounds == pytest.approx([0.02, 0.06, 2], rel=1e-3)
    assert ns.compile_qaoa(weak_problem(), LINE, t, 0.3, tolerance=2).error_bound == 0


def test_saved_programs_keep_their_bounds():
    circuit, qaoa = cirq.read_json(SAMPLE)
    assert [circuit.error_bound, qaoa.error_bound] == pytest.approx([0.0157, 0.02], abs=1e-4)
    assert cirq.to_json([circuit, qaoa], indent=None) == SAMPLE.read_text()


@pytest.mark.parametrize("tolerance", [-0.1, 3, float("nan"), "0.1", None])
def test_a_bad_tolerance_is_refused(tolerance):
    with pytest.raises((ValueError, TypeError), match="tolerance must be"):
        ns.compile_circuit(cirq.Circuit(), LINE, tolerance=tolerance)
    with pytest.raises((ValueError, TypeError), match="tolerance must be"):
        ns.compile_qaoa(weak_problem(), LINE, 1, 1, tolerance=tolerance)
