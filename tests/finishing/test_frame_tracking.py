import dataclasses

import cirq
import numpy as np
import pytest
import scipy.linalg
import sympy
from hypothesis import given
from hypothesis import strategies as st

import cirq_nativeswap as ns
from cirq_nativeswap.devices.exchange import GATES, STATIC_PHASES
from cirq_nativeswap.finishing.frame_tracking import track_frames
from cirq_nativeswap.ir.timeline import timeline
from cirq_nativeswap.noise.drive_model import driven_circuit
from tests.exchange_chips import overlap, random_chip, random_native_operations

A, B, C = cirq.LineQubit.range(3)
SEEDS = st.integers(0, 10**6)
ONE = pytest.approx(1, abs=1e-10)


def played(circuit, device):
    return driven_circuit(track_frames(circuit, device), device)


def entangler_starts(circuit, device):
    timed = [entry for entry in timeline(circuit, device) if entry.name in GATES]
    return sorted((round(entry.start_ns, 6), entry.op.qubits) for entry in timed)


@given(SEEDS, st.sets(st.sampled_from(list(GATES)), min_size=1))
def test_tracked_random_circuits_equal_the_ideal_ones_on_the_same_schedule(seed, names):
    device = random_chip(4, seed, sorted(names))
    ideal = cirq.Circuit(random_native_operations(device, 8, seed))
    tracked = track_frames(ideal, device)
    assert overlap(driven_circuit(tracked, device), ideal, device) == ONE
    assert entangler_starts(tracked, device) == entangler_starts(ideal, device)
    promised, real = ns.report(ideal, device), ns.report(tracked, device)
    assert (real.duration_ns, real.pulses) == (promised.duration_ns, promised.pulses)
    assert "slot" not in real.gate_counts


@pytest.mark.parametrize("name", sorted(set(GATES) - {"cz"}))
def test_untracked_circuits_are_wrong_and_a_wait_needs_new_tracking(name):
    device = ns.ExchangeDevice.line(3, name)
    ops = random_native_operations(device, 6, seed=1)
    ideal, wait = cirq.Circuit(ops), cirq.wait(A, B, C, nanos=7)
    assert overlap(driven_circuit(ideal, device), ideal, device) < 0.9
    assert overlap(played(ideal, device), ideal, device) == ONE
    for place in (0, len(ops) // 2):
        delayed = cirq.Circuit(ops[:place], wait, ops[place:])
        assert overlap(played(delayed, device), ideal, device) == ONE
    stale = cirq.Circuit(wait, track_frames(ideal, device).all_operations())
    assert overlap(driven_circuit(stale, device), ideal, device) < 0.9


@pytest.mark.parametrize(
    "name, pair, signs",
    [("iswap", (8, 9), (1, -1)), ("swap", (8, 9), (1, -1)), ("bswap", (12, 8), (1, 1))],
)
def test_the_phases_grow_with_time_as_in_weis_table_iii(name, pair, signs):
    device, pair = ns.ExchangeDevice.wei_2024(), [cirq.LineQubit(i) for i in pair]

    def final_turns(delay):
        ideal = cirq.Circuit(cirq.wait(*pair, nanos=delay), GATES[name](*pair))
        last = {op.qubits: op.gate for op in track_frames(ideal, device).all_operations()}
        return np.array([last[(qubit,)].exponent / 2 for qubit in pair])

    ghz = 0.036 if name == "bswap" else 0.054
    assert (final_turns(2) - final_turns(1)) % 1 == pytest.approx(np.multiply(signs, ghz) % 1)


def under_weis_hamiltonian(tracked, device, name):
    """Returns the unitary if each entangler is a drive of section III of the paper, and no more.

    In the frame of the drive, H = Ω/2 (XI + μ ZX) + Δ/2 IZ, with Ω = |Δ| and μ = J/Δ. The last sign
    is not the paper's because |0⟩ is the lower level here. B reverses the drive for a quarter.
    """
    (pair,) = device.pairs
    delta = 2 * np.pi * np.subtract(*(device.qubits[qubit].frequency_ghz for qubit in pair))
    xi, zx, iz = (cirq.unitary(cirq.DensePauliString(p)) for p in ("XI", "ZX", "IZ"))
    area, parts = (np.pi, [(1, 3 / 4), (-1, 1 / 4)]) if name == "b" else (np.pi / 2, [(1, 1)])
    ops = []
    for entry in timeline(tracked, device):
        if entry.name != name:
            ops.append(entry.op)
            continue
        drive = abs(delta) / 2 * (xi + area / entry.duration_ns / delta * zx)
        ops.append(cirq.rz(delta * entry.start_ns)(pair[1]))
        for sign, share in parts:
            exponent = -1j * share * entry.duration_ns * (sign * drive + delta / 2 * iz)
            ops.append(cirq.MatrixGate(scipy.linalg.expm(exponent))(*pair))
        ops.append(cirq.rz(-delta * (entry.start_ns + entry.duration_ns))(pair[1]))
    return cirq.Circuit(ops)


@pytest.mark.parametrize("name", ["sqrt_iswap", "b"])
@pytest.mark.parametrize("order", [1, -1], ids=["lower qubit driven", "higher qubit driven"])
def test_on_resonant_gates_are_right_under_the_papers_hamiltonian(name, order):
    paper = ns.ExchangeDevice.wei_2024(name)
    ((pair, gates),) = paper.pairs.items()
    pair, gate = pair[::order], gates[name]
    if name == "b":
        # The drives make exp(iπ(XX + 2YY)/8), between the Z rotations that each part accumulates.
        turn = -order * 2 * np.pi * 0.054 * gate.duration_ns
        phases = np.pi / 2 * np.array([1, -1, 1, -1]) + turn / 4 * np.array([-3, 1, -3, -1])
        gate = dataclasses.replace(gate, drive=gate.drive | dict(zip(STATIC_PHASES["b"], phases)))
    device = ns.ExchangeDevice({q: paper.qubits[q] for q in pair}, {pair: {name: gate}})
    for count in (1, 4):
        ideal = cirq.Circuit(random_native_operations(device, count, seed=count))
        tracked = track_frames(ideal, device)
        real = under_weis_hamiltonian(tracked, device, name)
        # What is left is the term that the paper neglects, of order (J/Δ)² for each gate.
        assert overlap(real, ideal, device) ** 2 > 1 - 5e-4 * count**2
        assert overlap(real, driven_circuit(tracked, device), device) ** 2 > 1 - 5e-4 * count**2


def test_virtual_z_costs_no_pulse_and_ends_up_last():
    device = random_chip(3, 0, ("cz", "iswap", "swap", "bswap"))
    ideal = cirq.Circuit(random_native_operations(device, 12, seed=0))
    tracked = track_frames(ideal, device)
    assert tracked.are_all_matches_terminal(lambda op: isinstance(op.gate, cirq.ZPowGate))
    assert ns.report(tracked, device).pulses == sum(
        isinstance(op.gate, cirq.XPowGate | cirq.PhasedXPowGate) for op in ideal.all_operations()
    )


@pytest.mark.parametrize("gate", [cirq.SQRT_ISWAP, ns.BGate()])
@pytest.mark.parametrize("between", [[], [cirq.T], [cirq.X], [cirq.X**0.5, cirq.T, cirq.X**0.5]])
def test_physical_gates_have_three_pulses_whatever_the_angles(gate, between):
    device = ns.ExchangeDevice.line(2, ("sqrt_iswap", "b"))
    ideal = cirq.Circuit(gate(A, B), (g(A) for g in between), gate(A, B))
    tracked = track_frames(ideal, device)
    assert [len(op.qubits) for op in tracked.all_operations() if A in op.qubits] == [
        *(1, 1, 1, 2) * 2,
        *(1, 1, 1),
    ]
    assert overlap(driven_circuit(tracked, device), ideal, device) == ONE


@pytest.mark.parametrize("name", GATES)
@pytest.mark.parametrize("flag", [0, 1])
def test_gates_that_depend_on_a_measurement(name, flag):
    device = random_chip(3, 5, [name])
    ops = random_native_operations(ns.ExchangeDevice.line(2, name), 8, seed=flag)
    chosen = np.random.default_rng(3).random(len(ops)) < 0.5
    chosen[-1] = True
    ideal = cirq.Circuit(
        [cirq.X(C)] * flag,
        cirq.measure(C, key="m"),
        (op.with_classical_controls("m") if picked else op for op, picked in zip(ops, chosen)),
    )
    simulator = cirq.Simulator(dtype=np.complex128)
    states = [simulator.simulate(c).final_state_vector for c in (ideal, played(ideal, device))]
    assert abs(np.vdot(*states)) == ONE


def test_a_conditional_identity_keeps_its_place_in_the_schedule():
    device, (a, b, c, flag) = random_chip(4, 0), cirq.LineQubit.range(4)
    ideal = cirq.Circuit(
        cirq.measure(flag, key="m"),
        (cirq.Z(a) ** 0).with_classical_controls("m"),
        cirq.CZ(a, b),
        cirq.ISWAP(b, c),
    )
    assert entangler_starts(track_frames(ideal, device), device) == entangler_starts(ideal, device)


def test_noise_resets_and_sub_circuits():
    device = random_chip(3, 2)
    parts = [cirq.FrozenCircuit(random_native_operations(device, 3, seed)) for seed in range(3)]
    ideal = cirq.Circuit(
        cirq.CircuitOperation(parts[0], repetitions=2),
        cirq.bit_flip(0.3)(B),
        parts[1],
        cirq.reset(B),
        parts[2],
    )
    states = [
        cirq.final_density_matrix(c, dtype=np.complex128) for c in (ideal, played(ideal, device))
    ]
    np.testing.assert_allclose(*states, atol=1e-9)


def test_it_behaves_like_a_cirq_transformer(capsys):
    device = ns.ExchangeDevice.line(2)
    ideal = cirq.Circuit(cirq.X(A).with_tags("t"), cirq.ISWAP(A, B), cirq.measure(A), tags=["c"])
    copy, logger = ideal.copy(), cirq.TransformerLogger()
    tracked = track_frames(ideal, device=device, context=cirq.TransformerContext(logger=logger))
    logger.show()
    assert "track_frames" in capsys.readouterr().out
    assert ideal == copy and "c" in tracked.tags and tracked[0][A].tags == ("t",)
    with pytest.raises(ValueError, match="cannot leave an operation out"):
        track_frames(ideal, device, context=cirq.TransformerContext(tags_to_ignore=("t",)))
    with pytest.raises(ValueError, match="tracked already"):
        track_frames(cirq.read_json(json_text=cirq.to_json(tracked)), device)


def test_what_cannot_be_tracked():
    line = ns.ExchangeDevice.line(2, ("iswap", "bswap"))
    no_frequencies = dict.fromkeys((A, B), ns.QubitCalibration(pulse_ns=64))
    one_frequency = dict.fromkeys((A, B), ns.QubitCalibration(pulse_ns=64, frequency_ghz=5))
    bare_b = ns.ExchangeDevice.line(2, "b").pairs
    no_shift = {(A, B): {"bswap": ns.GateCalibration(400)}}
    for op, device, message in [
        (cirq.H(A), line, "not native"),
        (cirq.Z(A) ** sympy.Symbol("t"), line, r"symbols \['t'\].*resolve_parameters"),
        (cirq.X(A), ns.CRDevice.line(2), "needs an ExchangeDevice. Got CRDevice"),
        (cirq.ISWAP(A, B), ns.ExchangeDevice(no_frequencies, line.pairs), "a frequency_ghz"),
        (ns.BSwapGate()(A, B), ns.ExchangeDevice(line.qubits, no_shift), "stark_shift_ghz"),
        (ns.BGate()(A, B), ns.ExchangeDevice(one_frequency, bare_b), "different frequencies"),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            track_frames(cirq.Circuit(op), device)
