"""`transpile` and the plugin, against Qiskit's own operators and primitives."""

import functools
import math
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest
import qiskit
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Clbit, IfElseOp, Parameter, Qubit, library
from qiskit.circuit.random import random_circuit
from qiskit.primitives import StatevectorEstimator, StatevectorSampler
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector, random_clifford
from qiskit.transpiler import CouplingMap, Layout, Target, TranspilerError
from qiskit.transpiler.preset_passmanagers.plugin import list_stage_plugins
from qiskit_ibm_runtime.fake_provider import FakeManilaV2
from qiskit_ibm_runtime.utils.utils import is_isa_circuit

import cirq_nativeswap as ns
from tests.qiskit_reference import assert_same_distribution, qiskit_distribution

MANILA = FakeManilaV2()
LINE = CouplingMap.from_line(5)
#: A tee whose pairs are listed in one direction each.
TEE = CouplingMap([(1, 0), (1, 2), (3, 1), (3, 4)])
BASES = ["rz sx x cz", "rz sx ecr", "u cx", "u3 ecr", "r cz", "r rz cx", "rz sx iswap", "r iswap"]
COST = SparsePauliOp(["IZZZ", "ZZIZ", "ZIZZ", "ZZZI", "IIZZ", "IIIZ"], [1, 0.4, -0.7, 2, 0.3, 1])
LIBRARY = {
    "efficient_su2": library.efficient_su2(3, reps=1, entanglement="full"),
    "zz_feature_map": library.zz_feature_map(3, reps=1),
    "excitation_preserving": library.excitation_preserving(3, "fsim", reps=1),
    "qaoa_ansatz": library.qaoa_ansatz(COST),
    "quantum_volume": library.quantum_volume(4, 3, seed=0),
    "grover_operator": library.grover_operator(library.DiagonalGate([1] * 7 + [-1]).definition),
    "QFTGate": library.QFTGate(4),
    "HalfAdderGate": library.HalfAdderGate(2),
    "PermutationGate": library.PermutationGate([2, 0, 3, 1]),
    "MCXGate": library.MCXGate(3, ctrl_state=1),
    "StatePreparation": library.StatePreparation(np.exp(1j * np.arange(8) ** 2), normalize=True),
    "PauliEvolutionGate": library.PauliEvolutionGate(SparsePauliOp(["XIY", "YZX", "III"]), 0.4),
    "Clifford": random_clifford(3, seed=1),
}
needs_plugin = pytest.mark.skipif(
    "nativeswap" not in list_stage_plugins("layout"), reason="Only installing registers the plugin."
)


def as_circuit(entry):
    if isinstance(entry, QuantumCircuit):
        return entry
    circuit = QuantumCircuit(entry.num_qubits)
    circuit.append(entry, circuit.qubits)
    return circuit


@functools.cache
def target_of(basis):
    target = Target.from_configuration([*basis.split(), "measure", "reset"], coupling_map=TEE)
    target.add_instruction(IfElseOp, name="if_else")
    return target


@functools.cache
def device_of(basis):
    return ns.import_device(target_of(basis))


def assert_is_right(out, source, target=None):
    """The operator of the whole chip is the source's, with its phase, and nothing on ancillas."""
    assert target is None or is_isa_circuit(out, target) == ""
    assert list(out.parameters) == list(source.parameters)
    wide = QuantumCircuit(out.num_qubits).compose(source, range(source.num_qubits))
    for values in np.random.default_rng(0).uniform(
        -7, 7, (1 + bool(out.parameters), len(out.parameters))
    ):
        found = Operator.from_circuit(out.assign_parameters(values))
        np.testing.assert_allclose(
            found.data, Operator(wide.assign_parameters(values)).data, atol=1e-7
        )


@pytest.mark.parametrize("name", LIBRARY)
def test_the_library_keeps_its_operators(name):
    source = as_circuit(LIBRARY[name])
    before = list(source.data), source.global_phase
    assert_is_right(ns.transpile(source, MANILA, effort=0), source, MANILA.target)
    assert (list(source.data), source.global_phase) == before and source.layout is None


@pytest.mark.parametrize("basis", BASES)
def test_each_target_gets_its_own_gates(basis):
    @settings(max_examples=3)
    @given(st.integers(0, 2**31), st.none() | st.permutations(range(5)))
    def check(seed, order):
        source, angle = random_circuit(4, 3, max_operands=3, seed=seed), Parameter("angle")
        source.cp(angle, 0, 3)
        source.u(angle, 0.3, 2 * angle, 1)
        start = order and order[:4]
        out = ns.transpile(source, device_of(basis), start, effort=0)
        assert_is_right(out, source, target_of(basis))
        assert start in (None, out.layout.initial_index_layout(filter_ancillas=True))

    check()


@pytest.mark.parametrize("basis", ["rz sx x cz", "u cx", "r cz"])
def test_dynamic_circuits_keep_their_distribution(basis):
    @settings(max_examples=4)
    @given(st.integers(0, 2**31))
    def check(seed):
        source = random_circuit(3, 4, 2, measure=True, conditional=True, reset=True, seed=seed)
        out = ns.transpile(source, device_of(basis), effort=0)
        assert is_isa_circuit(out, target_of(basis)) == ""
        assert_same_distribution(qiskit_distribution(out), qiskit_distribution(source))

    check()


@pytest.mark.parametrize("basis", ["u cx", "r cz", "rz sx iswap"])
def test_our_own_sampler_runs_on_these_targets(basis):
    source = QuantumCircuit(2)
    source.ry(1.1, 0)
    source.cx(0, 1)
    source.measure_all()
    device = device_of(basis)
    program = ns.compile_circuit(ns.from_qiskit(source), device)
    bits = (
        ns.QiskitSampler(StatevectorSampler(seed=0), device)
        .run(program.circuit, repetitions=2000)
        .data
    )
    assert (bits["meas_0"] == bits["meas_1"]).all()
    assert bits["meas_0"].mean() == pytest.approx(math.sin(0.55) ** 2, abs=0.05)


@pytest.mark.parametrize("basis", ["u cx", "r cz"])
def test_the_global_phase_follows_long_formulas(basis):
    source = QuantumCircuit(1)
    for turn, name in zip((source.rx, source.p, source.ry, source.p), "abcd"):
        turn(Parameter(name), 0)
    assert_is_right(ns.transpile(source, device_of(basis)), source)


def test_the_global_phase_is_found_where_a_formula_is_real():
    source = QuantumCircuit(1)
    source.h(0)
    source.p((-Parameter("a")).log(), 0)
    found = Operator.from_circuit(
        ns.transpile(source, device_of("rz sx ecr")).assign_parameters([-3])
    )
    assert found == Operator(QuantumCircuit(5).compose(source.assign_parameters([-3]), [0]))


def test_a_classical_register_may_be_called_q():
    source = QuantumCircuit(QuantumRegister(2, "r"), ClassicalRegister(2, "q"))
    source.x(1)
    source.measure([0, 1], [0, 1])
    [result] = StatevectorSampler().run([ns.transpile(source, TEE)], shots=3).result()
    assert result.data.q.get_counts() == {"10": 3}


def test_a_pulse_about_any_axis_is_not_wasted():
    source = QuantumCircuit(1)
    source.u(0.3, 0.4, 0.5, 0)
    assert ns.transpile(source, target_of("u cx")).count_ops() == {"u": 1}
    assert ns.transpile(source, target_of("r cz")).count_ops() == {"r": 2}
    source.measure_all()
    assert ns.transpile(source, target_of("r cz")).count_ops()["r"] == 1


@pytest.mark.parametrize("chip", [TEE, Target.from_configuration(["cx"], coupling_map=TEE)])
def test_a_bare_coupling_map_gets_ibms_gates(chip):
    source = as_circuit(library.QFTGate(3))
    assert_is_right(ns.transpile(source, chip, effort=0), source, target_of("rz sx x cx"))


def spread_out():
    """Too dense for its qubits on a tee, so that an ancilla is worth moving."""
    source = QuantumCircuit(4)
    for k, (a, b) in enumerate([(0, 1), (2, 3), (0, 2), (1, 3), (0, 3), (1, 2)] * 2):
        source.ry(0.3 + k, a)
        source.cx(a, b)
    return source


@pytest.mark.parametrize("kind", ["general", "layers", "strings"])
def test_ancillas_that_move_are_in_the_layout(kind):
    source = spread_out() if kind == "general" else QuantumCircuit(4)
    for a, b in nx.complete_graph(4 * (kind == "layers")).edges:
        source.rzz(0.3 + a + 2 * b, a, b)
    if kind == "strings":
        source = library.qaoa_ansatz(COST).assign_parameters([0.3, 0.4])
    out = ns.transpile(source, device_of("rz sx x cz"), [0, 2, 3, 4])
    assert any(out.qubits[1] in step.qubits for step in out.data)
    assert_is_right(out, source)


def test_ancillas_are_taken_for_zero_only_if_that_is_allowed_and_no_operator_shows_it():
    device, source = ns.import_device(CouplingMap.from_ring(7)), QuantumCircuit(6)
    for k in range(12):  # A ring of six, which the spare seventh qubit closes.
        source.ry(0.3 + k, k % 6)
        source.cx(k % 6, (k + 1) % 6)
    assert_is_right(ns.transpile(source, device), source)
    source.measure_all()
    idle = []
    for zero in (True, False):
        out = ns.transpile(source, device, qubits_initially_zero=zero)
        [ancilla] = out.layout.initial_index_layout()[6:]
        flipped = out.copy_empty_like()
        flipped.x(ancilla)
        wanted, found = map(qiskit_distribution, (source, flipped.compose(out)))
        idle.append(max(abs(wanted[bits] - found[bits]) for bits in wanted) < 1e-9)
    assert idle == [False, True]


def test_the_users_own_objects_come_back():
    a, b, used, unused = (
        ClassicalRegister(2, "b c"),
        ClassicalRegister(3, "a"),
        *map(Parameter, "tu"),
    )
    source = QuantumCircuit(QuantumRegister(2, "z"), [Qubit()], QuantumRegister(1, "ancilla"))
    source.name, source.metadata, source.global_phase = "mine", {"run": [3]}, 0.25
    source.add_bits([Clbit()])
    source.add_register(a, b)
    source.rx(used, 3)
    source.rz(unused, 0)
    source.rz(-unused, 0)
    source.cx(3, 0)
    source.measure([0, 3, 1], [b[2], a[1], a[0]])
    [out] = ns.transpile([source], MANILA)
    assert (out.name, out.metadata, out.cregs) == ("mine", {"run": [3]}, [a, b])
    assert out.clbits == source.clbits and out.metadata is not source.metadata
    assert out.layout.initial_virtual_layout(filter_ancillas=True).get_virtual_bits().keys() == set(
        source.qubits
    )
    bound = out.assign_parameters({used: math.pi, unused: 1})
    assert bound.global_phase == 0.25
    bits = StatevectorSampler().run([bound], shots=3).result()[0].data
    assert (bits["b c"].get_counts(), bits["a"].get_counts()) == ({"10": 3}, {"100": 3})


@pytest.mark.parametrize("width", [3, 5])
def test_an_estimator_finds_the_values_of_the_source(width):
    source = QuantumCircuit(width).compose(LIBRARY["efficient_su2"], [width - 1, 0, 1])
    rows = [("XZ", [0, width - 1], 1), ("Y", [1], 2), ("Z", [width - 2], 4)]
    observable = SparsePauliOp.from_sparse_list(rows, width)
    values = np.random.default_rng(0).normal(size=(2, 12))
    out = ns.transpile(source, MANILA)
    pubs = [(out, observable.apply_layout(out.layout), values), (source, observable, values)]
    found, wanted = StatevectorEstimator().run(pubs).result()
    np.testing.assert_allclose(found.data.evs, wanted.data.evs, atol=1e-9)


def test_every_form_of_initial_layout_is_honoured():
    source = QuantumCircuit(3)
    source.cx(0, 2)
    a, b, c = source.qubits
    by_qubit = {a: 4, b: 2, c: 1}
    forms = [
        np.array([4, 2, 1]),
        by_qubit,
        {4: a, 2: b, 1: c},
        Layout(by_qubit),
        [None, c, b, None, a],
    ]
    for form in forms:
        out = ns.transpile(source, device_of("rz sx x cz"), form, effort=0)
        assert out.layout.initial_index_layout(filter_ancillas=True) == [4, 2, 1]
    assert_is_right(out, source)


def test_annotated_gates_of_any_size_are_read():
    source = QuantumCircuit(7)
    source.h(range(7))
    source.append(
        library.RYGate(0.4).inverse(annotated=True).control(6, ctrl_state=5, annotated=True),
        range(7),
    )
    state = ns.from_qiskit(source).final_state_vector()
    assert Statevector(state).reverse_qargs().equiv(Statevector(source), atol=1e-5)


def looping():
    source = QuantumCircuit(1, 1)
    with source.while_loop((0, 0)):
        source.measure(0, 0)
    return source


@pytest.mark.parametrize(
    "changes, error, message",
    [
        ({"circuits": looping()}, ValueError, "'while_loop'"),
        ({"circuits": QuantumCircuit(6)}, ValueError, "6 qubits, but the chip only 5"),
        ({"circuits": ["h q[0];"]}, TypeError, "QuantumCircuit.*Got str"),
        ({"backend": "manila"}, TypeError, "backend or Target"),
        ({"backend": target_of("rz sx rxx")}, ValueError, "needs one of.*Got.*rxx"),
        ({"initial_layout": [0]}, ValueError, "each of the 2 qubits. Got 1"),
        ({"initial_layout": [1, 1]}, ValueError, "once"),
        ({"initial_layout": [1, 5]}, ValueError, "from 0 to 4. Got 5"),
        ({"initial_layout": {Qubit(): 1}}, ValueError, "every qubit"),
        ({"initial_layout": 3}, TypeError, "list, dict or Layout"),
        ({"qubits_initially_zero": 0}, TypeError, "True or False"),
        ({"objective": "depth"}, ValueError, "objective"),
    ],
)
def test_bad_input_is_refused_by_name(changes, error, message):
    with pytest.raises(error, match=message):
        ns.transpile(**{"circuits": QuantumCircuit(2), "backend": TEE} | changes)


@pytest.mark.parametrize("level", range(4))
@needs_plugin
def test_the_plugin_keeps_the_operator_at_every_level(level):
    source = spread_out()
    source.swap(0, 2)  # From level 2 on, Qiskit takes this out before our stage.
    source.append(library.QFTGate(3), [3, 0, 1])
    start = [4, 0, 1, 3] if level % 2 else None
    options = {"layout_method": "nativeswap", "initial_layout": start}
    out = qiskit.generate_preset_pass_manager(level, MANILA, **options).run(source)
    assert_is_right(out, source, MANILA.target)
    assert start in (None, out.layout.initial_index_layout(filter_ancillas=True))


@pytest.mark.parametrize(
    "chip",
    [
        {"coupling_map": TEE},
        {"coupling_map": LINE, "basis_gates": ["u", "cx"]},
        {"coupling_map": LINE, "basis_gates": ["rx", "ry", "rxx"]},
        {"initial_layout": [2, 0, 1]},
    ],
    ids=lambda chip: " ".join(chip),
)
@needs_plugin
def test_the_plugin_takes_loose_constraints(chip):
    source = LIBRARY["zz_feature_map"]
    out = qiskit.transpile(source, layout_method="nativeswap", **chip)
    assert_is_right(out, source)
    assert set(out.count_ops()) <= set(chip.get("basis_gates", out.count_ops()))


@needs_plugin
def test_the_plugin_passes_its_options_on_and_refuses_by_name(monkeypatch):
    calls, real = [], ns.transpile
    monkeypatch.setattr(ns, "transpile", lambda *a, **k: calls.append(k) or real(*a, **k))
    options = {"seed_transpiler": 7, "qubits_initially_zero": False}
    with pytest.raises(TranspilerError, match="'while_loop'"):
        qiskit.transpile(looping(), coupling_map=TEE, layout_method="nativeswap", **options)
    assert calls == [{"initial_layout": None, "seed": 7, "qubits_initially_zero": False}]


@needs_plugin
def test_qiskit_loads_the_plugin_without_loading_cirq():
    script = (
        "import sys, qiskit; qiskit.generate_preset_pass_manager("
        "1, coupling_map=[[0, 1]], layout_method='nativeswap'); "
        "print('_nativeswap_qiskit_plugin' in sys.modules, 'cirq' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script]).split() == [b"True", b"False"]
