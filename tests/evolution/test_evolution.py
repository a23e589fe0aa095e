import itertools
import pathlib

import cirq
import networkx as nx
import numpy as np
import openfermion
import pytest
import scipy.linalg
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.quantum_info import SparsePauliOp

import cirq_nativeswap as ns
from benchmarks import hamiltonians
from benchmarks.lattices import chip, gates_and_depth
from cirq_nativeswap.evolution.hamiltonian import read_hamiltonian
from tests.stabilisers import assert_are_outcomes, outcomes, sampled

Q = cirq.LineQubit.range(6)
T = sympy.Symbol("t")
GRID = ns.AQTDevice.from_graph(nx.convert_node_labels_to_integers(nx.grid_2d_graph(2, 3)), ("cz",))
TREE = ns.AQTDevice.from_graph(nx.balanced_tree(2, 2))
LINE = ns.CRDevice.line(6)


def pauli_sum(*terms):
    return sum(c * cirq.DensePauliString(word).on(*Q[: len(word)]) for word, c in terms)


def random_strings(rng, weights):
    supports = (rng.permutation(Q[:5])[: rng.choice(weights)] for _ in range(9))
    strings = (cirq.PauliString({q: str(rng.choice(list("XYZ"))) for q in s}) for s in supports)
    return sum(rng.normal() * string for string in strings)


def heisenberg(rng):
    pairs = [(a, b) for a, b in itertools.combinations(Q[:5], 2) if rng.random() < 0.7]
    bonds = sum(rng.normal() * p(a) * p(b) for a, b in pairs for p in (cirq.X, cirq.Y, cirq.Z))
    return bonds + sum(rng.normal() * cirq.X(q) for q in Q[:5])


def ising(rng):
    bonds = sum(rng.normal() * cirq.Z(a) * cirq.Z(b) for a, b in itertools.combinations(Q[:4], 2))
    return bonds + sum(rng.normal() * p(q) for q in Q[:5] for p in (cirq.X, cirq.Z))


def hermitian(*terms):
    half = sum(
        (openfermion.FermionOperator(*term) for term in terms), openfermion.FermionOperator()
    )
    return half + openfermion.hermitian_conjugated(half)


def fermions(rng):
    """Complex hopping, pairing and density terms."""
    kinds, pairs = ["{0}^ {1}", "{0}^ {1}", "{0} {1}", "{0}^ {0} {1}^ {1}"], [(0, 4)]
    pairs += [rng.permutation(5)[:2] for _ in range(7)]
    words = [kinds[k % 4].format(*pair) for k, pair in enumerate(pairs)] + ["1^ 1", "3^ 3"]
    return hermitian(*((word, complex(*rng.normal(size=2))) for word in words))


def hubbard(rng):
    return openfermion.fermi_hubbard(3, 1, 1.0, rng.uniform(1, 4), chemical_potential=0.3)


def molecule(rng):
    """It conserves particles, and no more."""
    modes = [rng.permutation(5) for _ in range(3)]
    words = [form.format(*m) for m in modes for form in ("{0}^ {1}^ {2} {3}", "{0}^ {4}^ {4} {1}")]
    return hermitian(*((word, complex(*rng.normal(size=2))) for word in [*words, "0^ 4", "2^ 2"]))


MODELS = {
    "pairs": lambda rng: random_strings(rng, [1, 2, 2]),
    "strings": lambda rng: random_strings(rng, [1, 2, 3, 4, 5]),
    "short strings": lambda rng: random_strings(rng, [1, 2, 3]),
    **{model.__name__: model for model in (heisenberg, ising, fermions, hubbard, molecule)},
}


def matrix(operator, qubits):
    """By Cirq and OpenFermion themselves."""
    if isinstance(operator, cirq.PauliSum):
        return operator.matrix(qubits)
    return openfermion.get_sparse_operator(operator, len(qubits)).toarray()


def superposition(rng, qubits):
    """Leaves the last two qubits in |1⟩ and |0⟩."""
    turns = [cirq.PhasedXPowGate(phase_exponent=p, exponent=e) for p, e in rng.random((9, 2))]
    mixed = [gate(qubit) for gate, qubit in zip(turns, qubits[:-2])]
    return cirq.Circuit(mixed, cirq.CNOT(qubits[0], qubits[-3]), cirq.X(qubits[-2]))


def state_of(circuit, qubits):
    return circuit.final_state_vector(qubit_order=qubits, ignore_terminal_measurements=True)


def final_state(program, time=None):
    """The native circuit's state on the user's qubits, with the modes back in their order."""
    circuit = cirq.resolve_parameters(cirq.drop_terminal_measurements(program.circuit), {T: time})
    ends = program.final_mapping
    circuit += [
        cirq.CZ(ends[a], ends[b]) for a, b in itertools.combinations(program.mode_order, 2) if a > b
    ]
    used = [ends[qubit] for qubit in program.qubits]
    spare = sorted(circuit.all_qubits().difference(used))
    return state_of(circuit, [*spare, *used])[: 2 ** len(used)]


def distance(a, b):
    overlap = np.vdot(b, a)
    return np.linalg.norm(a - b * overlap / abs(overlap))


@pytest.mark.parametrize("name", MODELS)
@settings(max_examples=5)
@given(seed=st.integers(0, 10**6))
def test_the_native_circuit_equals_its_formula(name, seed):
    rng = np.random.default_rng([seed, len(name)])
    model, device = MODELS[name](rng), [GRID, TREE, LINE][rng.integers(3)]
    qubits = read_hamiltonian(model, (), False).qubits
    start = superposition(rng, qubits) if rng.random() < 0.7 else cirq.Circuit(cirq.X(qubits[1]))
    mapping = (
        dict(zip(qubits, rng.permutation(list(device.qubits)))) if rng.random() < 0.3 else None
    )
    program = ns.compile_evolution(
        model,
        device,
        T if rng.random() < 0.3 else 0.7,
        *[(1, 1), (2, 1), (3, 1), (1, 2)][rng.integers(4)],
        start,
        keep_order=rng.random() < 0.2,
        initial_mapping=mapping,
        effort=0,
    )
    device.validate_circuit(program.circuit)
    assert mapping in (None, program.initial_mapping)
    expected = state_of(start + cirq.resolve_parameters(program.formula, {T: 0.7}), qubits)
    assert distance(final_state(program, 0.7), expected) < 1e-6


@pytest.mark.parametrize(
    "name, order, strategies",
    [
        ("pairs", 1, {"swaps"}),
        ("heisenberg", 4, {"swaps"}),
        ("ising", 2, {"swaps"}),
        ("ising", 4, {"swaps"}),
        ("strings", 4, {"frame", "ladders"}),
        ("fermions", 1, {"fermions", "species", "modes in order"}),
        ("fermions", 4, {"fermions", "species", "modes in order"}),
        ("hubbard", 2, {"fermions", "species", "modes in order"}),
        ("molecule", 2, {"frame"}),
    ],
)
def test_the_error_falls_with_the_right_power_of_the_step(name, order, strategies):
    """One step of the time t errs by t to the power `order` + 1, from a superposition."""
    rng = np.random.default_rng(1)
    model = MODELS[name](rng)
    qubits = read_hamiltonian(model, (), False).qubits
    start, exact = superposition(rng, qubits), matrix(model, qubits)
    program = ns.compile_evolution(model, GRID, T, 1, order, start, effort=0)
    assert program.strategy in strategies
    errors = [
        distance(
            final_state(program, t), scipy.linalg.expm(-1j * t * exact) @ state_of(start, qubits)
        )
        for t in (0.04, 0.02)
    ]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order + 1, abs=0.1)


@pytest.mark.parametrize("keep_order, power", [(True, 1), (False, 2)])
def test_steps_that_run_backwards_gain_an_order(keep_order, power):
    model = pauli_sum(("XXI", 1), ("IZY", 0.8), ("ZII", 0.5), ("YIX", 0.7))
    exact = scipy.linalg.expm(-0.5j * model.matrix(Q[:3]))[:, 0]
    programs = [ns.compile_evolution(model, LINE, 0.5, k, keep_order=keep_order) for k in (4, 8)]
    coarse, fine = (distance(final_state(program), exact) for program in programs)
    assert np.log2(coarse / fine) == pytest.approx(power, abs=0.1)


def test_the_users_order_is_kept_term_by_term():
    terms = [("XIZY", 0.3), ("IIXX", 0.9), ("IIZI", 0.5), ("XIZY", 0.4), ("ZZZZ", -0.6)]
    operator = SparsePauliOp.from_list(terms)
    program = ns.compile_evolution(operator, GRID, 1.0, 2, keep_order=True, effort=0)
    expected = np.eye(16)[0]
    for word, weight in terms * 2:
        expected = (
            scipy.linalg.expm(-0.5j * pauli_sum((word[::-1], weight)).matrix(Q[:4])) @ expected
        )
    assert distance(final_state(program), expected) < 1e-6


def encoded(operator, form):
    if form == "parity":
        return openfermion.binary_code_transform(operator, openfermion.parity_code(5))
    if form == "unknown":
        shuffled = np.tril(np.ones((5, 5), int)).T
        inverse = np.linalg.inv(shuffled).round().astype(int) % 2
        code = openfermion.BinaryCode(shuffled, openfermion.linearize_decoder(inverse))
        return openfermion.binary_code_transform(operator, code)
    return (
        openfermion.bravyi_kitaev(operator, 5)
        if form == "BK"
        else openfermion.jordan_wigner(operator)
    )


@pytest.mark.parametrize("form", ["JW", "parity", "BK", "unknown"])
def test_particles_are_conserved_in_any_encoding_however_long_the_step(form):
    model = encoded(molecule(np.random.default_rng(2)), form)
    assert read_hamiltonian(model, (), False).conserves == (form != "unknown")
    counts = matrix(encoded(openfermion.number_operator(5), form), Q[:5]).diagonal().real
    state = final_state(ns.compile_evolution(model, GRID, 2.0, initial_state="01011", effort=0))
    assert abs(state[0b01011]) < 0.99
    assert np.linalg.norm(state[counts != counts[0b01011]]) < 1e-6


def test_every_type_of_operator_gives_the_same_terms():
    rng = np.random.default_rng(3)
    one, two = rng.normal(size=(4, 4)) + 1j * rng.normal(size=(4, 4)), rng.normal(size=(4, 4))
    coulomb = openfermion.DiagonalCoulombHamiltonian(one + one.conj().T, two + two.T, 0.5)
    ladders = openfermion.get_fermion_operator(coulomb)
    paulis = openfermion.jordan_wigner(ladders)
    rows = [("".join(p for _, p in s), [i for i, _ in s], c) for s, c in paulis.terms.items()]
    expected = {string: weight.real for string, weight in paulis.terms.items() if string}
    for form in (
        coulomb,
        ladders,
        paulis,
        openfermion.get_interaction_operator(ladders),
        openfermion.qubit_operator_to_pauli_sum(paulis),
        SparsePauliOp.from_sparse_list([*rows, ("X", [0], 1j), ("X", [0], -1j)], 4),
    ):
        assert dict(read_hamiltonian(form, (), False).terms) == pytest.approx(expected)


@pytest.mark.parametrize("steps", [1, 2])
def test_all_pairs_of_modes_take_a_fermionic_swap_network(steps):
    program = ns.compile_evolution(hamiltonians.all_pairs(10), chip("heavy-hex"), 0.3, steps)
    gates, depth = gates_and_depth(program.circuit)
    assert gates <= steps * 3 * 45 and depth <= steps * 3 * 10


@pytest.mark.parametrize("name", ["heisenberg", "ising", "fermions", "hubbard", "molecule"])
def test_a_symbolic_time_costs_no_gate(name):
    model = MODELS[name](np.random.default_rng(4))
    numeric, symbolic = (ns.compile_evolution(model, GRID, t, 3, effort=0) for t in (0.37, T))
    slack = 1.06 if numeric.strategy == "frame" else 1  # Numbers merge its runs on one pair.
    assert symbolic.report().two_qubit_gates <= slack * numeric.report().two_qubit_gates


@pytest.mark.parametrize("kind", ["swaps", "fermions", "frame"])
def test_a_hundred_qubits_at_clifford_angles(kind):
    """Each term turns by a quarter, so the formula and the native circuit have a tableau."""
    rng, qubits, terms = np.random.default_rng(5), cirq.LineQubit.range(100), []
    for first in range(97):
        span = qubits[first : first + rng.integers(3, 5)]
        middle = dict.fromkeys(span[1:-1], {"swaps": "I", "fermions": "Z", "frame": "Y"}[kind])
        terms.append(cirq.PauliString({span[0]: "X", span[-1]: "Y"} | middle))
    model = sum(terms)
    bits = rng.integers(2, size=len(model.qubits))
    program = ns.compile_evolution(model, chip("square"), np.pi / 4, 1, 1, bits, effort=0)
    assert kind == "frame" or program.strategy in (kind, "species")
    start = cirq.Circuit(cirq.X(q) ** int(bit) for q, bit in zip(model.qubits, bits))
    gates = cirq.decompose(program.formula, keep=lambda op: isinstance(op.gate, cirq.EigenGate))
    shots = program.decode(sampled(program.circuit, 150)).measurements["m"]
    columns = list(program.qubits)
    assert_are_outcomes(shots, outcomes(start + cirq.Circuit(gates), columns))


def test_estimate_follows_observables_of_any_type_through_time():
    rng = np.random.default_rng(6)
    model, start = fermions(rng), superposition(rng, Q[:5])
    program = ns.compile_evolution(model, GRID, T, 1, 2, start, effort=0)
    program = cirq.read_json(json_text=cirq.to_json(program))
    assert program.mode_order != program.qubits
    hops = [hermitian((f"{p}^ {q}", 1 + 1j)) for p, q in ((0, 1), (1, 3), (0, 4))]
    odd, times = pauli_sum(("XIIII", 1), ("IYIIZ", 1), ("IIX", 1)), [0.1, 0.5]
    observables = [*hops, odd, SparsePauliOp("IIIZI")]
    matrices = [matrix(o, Q[:5]) for o in (*hops, odd, pauli_sum(("IZ", 1)))]
    sampler = cirq.Simulator(seed=0)
    found = ns.estimate(program, observables, GRID, sampler, params=cirq.Points(T, times))
    for time, row in zip(times, found, strict=True):
        state = state_of(start + cirq.resolve_parameters(program.formula, {T: time}), Q[:5])
        for estimate, observable in zip(row, matrices, strict=True):
            exact = np.vdot(state, observable @ state).real
            assert abs(estimate.value - exact) < 4 * estimate.stderr < 0.1


def test_numbers_mean_line_qubits_where_the_hamiltonian_leaves_some_out():
    """The observable then names an idle qubit, which must not spare it the fermions' signs."""
    paulis = openfermion.jordan_wigner(fermions(np.random.default_rng(6)))
    model = openfermion.qubit_operator_to_pauli_sum(paulis).with_qubits(*Q[1:])
    program = ns.compile_evolution(model, GRID, 0.5, initial_state={1: 1, 3: 1}, effort=0)
    assert program.mode_order != program.qubits
    state = state_of(cirq.X.on_each(Q[1], Q[3]) + program.formula, Q[1:])
    pairs = list(itertools.combinations(range(1, 6), 2))
    numbered = [openfermion.QubitOperator(f"X{i} Y{j}") for i, j in pairs]
    exact = [np.vdot(state, (cirq.X(Q[i]) * cirq.Y(Q[j])).matrix(Q[1:]) @ state) for i, j in pairs]
    found = ns.estimate(program, numbered, GRID, cirq.Simulator(seed=0))
    assert [each.value for each in found] == pytest.approx(np.real(exact), abs=0.04)


def test_a_program_is_averaged_and_mitigated_with_its_entanglers_kept():
    model = pauli_sum(("XXI", 1), ("YYI", 1), ("IXX", 1), ("IYY", 1), ("XZX", 1), ("YZY", 1))
    program = ns.compile_evolution(model, GRID, T, initial_state={0: 1})
    sampler = ns.AveragingSampler(ns.noisy_sampler(GRID, seed=1), GRID, 2, suppress_errors=True)
    [found] = ns.estimate(program, cirq.Z(Q[0]), GRID, sampler, 2000, params={T: 0.4})
    state = final_state(program, 0.4)
    assert found.value == pytest.approx(1 - 2 * np.linalg.norm(state[4:]) ** 2, abs=0.12)


def test_estimate_takes_the_programs_of_circuits_and_of_qaoa():
    a, b, c, idle = cirq.NamedQubit.range(4, prefix="q")
    ghz = cirq.Circuit(cirq.H(a), cirq.CX(a, b), cirq.CX(a, c), cirq.measure(a, key="final"))
    ghz += cirq.I(idle)
    program, sampler = ns.compile_circuit(ghz, LINE), cirq.Simulator(seed=0)
    observables = [cirq.X(a) * cirq.Y(b) * cirq.Y(c), cirq.Z(idle)]
    for version in (program, cirq.read_json(json_text=cirq.to_json(program))):
        assert [e.value for e in ns.estimate(version, observables, LINE, sampler, 50)] == [-1, 1]
    edge, zz = nx.Graph([("u", "v")]), cirq.Z(Q[0]) * cirq.Z(Q[1])
    qaoa = ns.compile_qaoa(edge, LINE, np.pi / 4, np.pi / 8, strategy="full")
    assert ns.estimate(qaoa, zz, LINE, sampler, 50)[0].value == 1
    with pytest.raises(ValueError, match=r"no qubit in the final_mapping .*parity"):
        ns.estimate(ns.compile_qaoa(edge, LINE, 1, 1, strategy="parity"), zz, LINE, sampler)


@pytest.mark.parametrize(
    "changes, message",
    [
        ({}, r"lacks \['t'\]"),
        ({"params": {T: np.nan}}, "value of t must be finite"),
        ({"device": GRID}, "compiled for"),
        ({"tolerance": 0.1}, "compiled already"),
        ({"observables": cirq.Z(Q[3])}, r"acts on cirq.LineQubit\(3\)"),
        ({"circuit": cirq.Circuit(cirq.X(Q[0]) ** T), "params": {T: 1}}, "compile_circuit first"),
    ],
)
def test_estimate_refuses_what_does_not_suit_a_program(changes, message):
    program = ns.compile_evolution(cirq.X(Q[0]), LINE, T)
    arguments = {"circuit": program, "observables": cirq.Z(Q[0]), "device": LINE} | changes
    with pytest.raises(ValueError, match=message):
        ns.estimate(**arguments, sampler=cirq.Simulator())


def test_saved_programs_open_whole():
    path = pathlib.Path(__file__).parents[1] / "data" / "evolution_program_v1.json"
    program = cirq.read_json(path)
    assert cirq.read_json(json_text=cirq.to_json(program)) == program
    assert program.mode_order != program.qubits == tuple(Q[:3])
    formula = cirq.resolve_parameters(program.formula, {T: 0.3})
    expected = state_of(cirq.Circuit(cirq.X(Q[0])) + formula, Q[:3])
    assert distance(final_state(program, 0.3), expected) < 1e-6


def test_a_tolerance_drops_weak_terms_within_its_bound():
    model = pauli_sum(("XXI", 1), ("IZZ", 1), ("YZY", 1e-3), ("XIZ", 2e-3), ("IIX", 1))
    whole, pruned = (ns.compile_evolution(model, LINE, 0.1, 1, 4, tolerance=t) for t in (0, 0.01))
    assert pruned.report().two_qubit_gates < whole.report().two_qubit_gates
    assert 0 < distance(final_state(pruned), final_state(whole)) <= pruned.error_bound <= 0.01


def test_commuting_terms_take_one_lap_and_idle_qubits_are_measured():
    program = ns.compile_evolution(SparsePauliOp(["IZIZ", "IIII"]), LINE, 1.0, 50, 4, "0101")
    assert program.report().two_qubit_gates == 2
    result = program.decode(cirq.Simulator().run(program.circuit))
    assert result.measurements["m"].tolist() == [[0, 1, 0, 1]]


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"hamiltonian": 1j * cirq.X(Q[0])}, "must be Hermitian"),
        ({"hamiltonian": openfermion.FermionOperator("1^ 0")}, "must be Hermitian"),
        ({"hamiltonian": openfermion.FermionOperator("1^ 1", np.nan)}, "finite"),
        ({"hamiltonian": openfermion.FermionOperator("1000000000^ 0")}, "100,000 modes"),
        ({"hamiltonian": cirq.PauliSum()}, "some qubit"),
        ({"hamiltonian": np.eye(2)}, "An operator must be"),
        ({"hamiltonian": SparsePauliOp("X" * 7)}, "7 qubits, but the device only 6"),
        ({"time": np.inf}, "time must be finite"),
        ({"time": sympy.oo}, "time must be finite"),
        ({"time": sympy.I * T}, "real and finite"),
        ({"time": 1j}, "time must be a real number"),
        ({"time": 1e13}, "smaller than 1e12"),
        ({"steps": 0}, "steps must be from 1"),
        ({"steps": 100_000, "order": 4}, "2,000,000 rotations"),
        ({"order": 3}, "order must be 1, 2 or 4. Got 3"),
        ({"keep_order": "no"}, "True or False"),
        ({"initial_state": "101"}, "each of the 2 qubits. Got 3"),
        ({"initial_state": [0, 0.5]}, "the bit 0 or 1. Got 0.5"),
        ({"initial_state": 2}, "Got int"),
        ({"initial_state": {5: 1}}, "must name qubits or modes"),
        ({"initial_state": cirq.Circuit(cirq.measure(Q[0]))}, "only gates"),
        ({"initial_state": cirq.Circuit(cirq.X(cirq.q("a")))}, "qubits like"),
        ({"initial_mapping": {0: Q[3]}}, "must place every qubit"),
    ],
)
def test_bad_input_is_refused(changes, message):
    model = pauli_sum(("XX", 1), ("ZI", 1), ("IY", 1))
    with pytest.raises((ValueError, TypeError), match=message):
        ns.compile_evolution(**{"hamiltonian": model, "device": LINE, "time": 1.0} | changes)
