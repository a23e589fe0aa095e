"""The figures of Gokhale et al. and Earnest et al., on IBM's calibration snapshots."""

import functools
import math
import statistics

import cirq
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import cirq_nativeswap as ns
from tests import cr_chips

snapshot = functools.cache(cr_chips.snapshot)
Q5, Q6 = cirq.LineQubit(5), cirq.LineQubit(6)
BOTH_ORDERS = pytest.mark.parametrize("pair", [(Q5, Q6), (Q6, Q5)], ids=["5-6", "6-5"])


def compiled(ops, device, **options):
    circuit = cirq.Circuit(ops)
    native = cirq.optimize_for_target_gateset(circuit, gateset=ns.CRGateset(device, **options))
    if cirq.has_unitary(circuit):
        cirq.testing.assert_allclose_up_to_global_phase(
            native.unitary(sorted(circuit.all_qubits())), circuit.unitary(), atol=1e-7
        )
    return native


def nanoseconds(ops, device, **options):
    return ns.report(compiled(ops, device, **options), device).duration_ns


@BOTH_ORDERS
@pytest.mark.parametrize("scaled", [True, False])
def test_swap_on_casablanca(pair, scaled):
    device, swap = snapshot("casablanca"), cirq.SWAP(*pair)
    standard = nanoseconds(swap, device, level="standard", scaled=scaled)
    assert round(standard / device.dt_ns) == 4448
    assert round(nanoseconds(swap, device, scaled=scaled) / device.dt_ns) <= 3968


def test_standard_on_a_chip_with_ecr_is_as_short_as_qiskits_level_1():
    from qiskit import QuantumCircuit, transpile
    from qiskit_ibm_runtime.fake_provider import FakeSherbrooke

    target = FakeSherbrooke().target
    devices = snapshot("sherbrooke"), ns.import_device(target)
    gates = {"swap": cirq.SWAP, "cx": cirq.CX, "cz": cirq.CZ, "rzz": cirq.ZZ ** (0.3 / math.pi)}
    for name, gate in gates.items():
        for pair in ((1, 0), (0, 1)):
            circuit = QuantumCircuit(2)
            getattr(circuit, name)(*[0.3] * (name == "rzz"), *pair)
            theirs = transpile(circuit, target=target, optimization_level=1, initial_layout=[0, 1])
            for device in devices:
                ours = nanoseconds(gate(*map(cirq.LineQubit, pair)), device, level="standard")
                assert ours <= 1e9 * theirs.estimate_duration(target) + 1e-6
                assert name != "swap" or round(ours) == 1771


@pytest.mark.filterwarnings("ignore:.*dead")
@pytest.mark.parametrize("name, pairs, least", [("casablanca", 6, 1.100), ("manhattan", 72, 1.106)])
def test_mean_speed_up_of_a_swap(name, pairs, least):
    device = snapshot(name)
    swaps = [cirq.SWAP(*pair) for pair in device.pairs]
    gains = [nanoseconds(s, device, level="standard") / nanoseconds(s, device) for s in swaps]
    assert len(gains) == pairs and statistics.mean(gains) >= least


@BOTH_ORDERS
def test_a_small_zz_rotation_on_casablanca(pair):
    device, rotation = snapshot("casablanca"), cirq.ZZ(*pair) ** (0.3 / math.pi)
    assert nanoseconds(rotation, device) <= 250
    assert nanoseconds(rotation, device, scaled=False) >= 2 * 1216 * device.dt_ns


@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_any_block_is_three_scaled_rotations_within_the_calibrated_range(seed):
    device = snapshot("casablanca")
    block = cirq.MatrixGate(cirq.testing.random_unitary(4, random_state=seed))(Q5, Q6)
    native = compiled(block, device)
    angles = [op.gate.theta for op in native.all_operations() if isinstance(op.gate, ns.CRGate)]
    echoed = ns.report(native, device).gate_counts.get("ecr", 0)
    assert len(angles) + 2 * echoed <= 6
    assert all(abs(angle) <= math.pi / 4 + 1e-9 for angle in angles)
    calibrated = ns.report(compiled(block, device, scaled=False), device)
    assert (calibrated.gate_counts["ecr"], calibrated.two_qubit_gates) == (3, 3)
    assert ns.report(native, device).duration_ns <= calibrated.duration_ns


@BOTH_ORDERS
@pytest.mark.parametrize("gate", [lambda t: cirq.ZZ ** (t / np.pi), ns.ZZSwapGate], ids=["zz", "f"])
def test_symbolic_angles_resolve_to_the_right_pulses_within_the_calibrated_range(pair, gate):
    device = snapshot("casablanca")
    native = compiled(gate(sympy.Symbol("t"))(*pair), device)
    for angle in (0.0, 0.3, -1.2, math.pi / 2, 2.5, -7.0):
        schedule = ns.pulse_schedule(cirq.resolve_parameters(native, {"t": angle}), device)
        longest = max(pulse.duration_ns for pulse in schedule.pulses) / device.dt_ns
        assert round(longest) <= 528 and max(abs(p.amplitude) for p in schedule.pulses) < 1.000001
        cirq.testing.assert_allclose_up_to_global_phase(
            cr_chips.played_unitary(schedule, device, pair, stray=0.3),
            cirq.unitary(gate(angle)),
            atol=1e-3,
        )
