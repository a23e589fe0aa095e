import math

import cirq
import pytest
import sympy

import cirq_nativeswap as ns
from cirq_nativeswap.experiments.cycle_benchmarking import cycle_benchmark
from cirq_nativeswap.noise import noisy_sampler

A, B, C, D, E = QUBITS = cirq.LineQubit.range(5)
X90, CS = cirq.X**0.5, cirq.CZ**0.5
QUICK = {"depths": (4, 16), "sequences": 4, "repetitions": 2000}


def chip(cz=0.0, cs=0.0, **calibration):
    gates = {"cz": ns.GateCalibration(200, cz), "cs": ns.GateCalibration(150, cs)}
    gates["ct"] = gates["cs"]
    own = ns.QubitCalibration(pulse_ns=30, **calibration)
    return ns.AQTDevice(dict.fromkeys(QUBITS, own), dict.fromkeys(zip(QUBITS, QUBITS[1:]), gates))


def measure(ops, device, **options):
    return cycle_benchmark(cirq.Circuit(ops), device, noisy_sampler(device), **QUICK | options)


def assert_recovers(measured, expected, precision):
    assert measured.stderr < precision * expected
    assert abs(measured.value - expected) < 3 * measured.stderr


@pytest.mark.parametrize(
    "device, ops",
    [
        (chip(), [CS(A, B), X90(C), cirq.T(D)]),
        (chip(), [X90(A), cirq.CZ(A, B), cirq.S(B), cirq.CZ(B, C)]),
        (ns.CRDevice.line(2), [ns.EchoedCRGate()(A, B)]),
        (ns.ExchangeDevice.line(4, ("b", "sqrt_iswap")), [ns.BGate()(A, B), cirq.SQRT_ISWAP(C, D)]),
    ],
)
def test_an_ideal_simulator_shows_no_error(device, ops):
    class Checked(cirq.Simulator):
        def run_sweep(self, program, params, repetitions=1):
            device.validate_circuit(program)
            return super().run_sweep(program, params, repetitions)

    options = {"depths": (4, 8), "paulis": 2, "sequences": 2, "repetitions": 20}
    result = cycle_benchmark(cirq.Circuit(ops), device, Checked(seed=0), **options)
    assert {mean for decay in result.dressed.values() for mean in decay.means} == {1}
    assert result.target_error == pytest.approx((0, 0), abs=1e-9)


@pytest.mark.parametrize("gate, error", [(cirq.CZ, 0.02), (CS, 0.01)])
def test_it_recovers_a_gate_error_despite_pulse_and_readout_errors(gate, error):
    device = chip(0.02, 0.01, pulse_error=0.002, readout_error_0=0.01, readout_error_1=0.04)
    result = measure(gate(A, B), device)
    assert len(result.dressed) == 15
    assert_recovers(result.process_infidelity, error, 0.1)
    assert_recovers(result.reference_error, 1 - 0.998**4, 0.1)
    fidelities = [1 - result.dressed_error.value, 1 - result.reference_error.value]
    assert result.target_error.value == pytest.approx(0.75 * (1 - fidelities[0] / fidelities[1]))
    assert f"target error        {result.target_error}" in str(result)


def test_it_tells_which_paulis_an_error_spoils():
    result = measure([CS(A, B), cirq.phase_flip(0.02)(A)], chip())
    assert_recovers(result.process_infidelity, 0.02, 0.02)
    for pauli, decay in result.dressed.items():
        assert decay.rate.value == pytest.approx(0.96 if pauli[0] in "XY" else 1, abs=0.005)


def test_it_recovers_a_coherent_error_of_cs():
    """Refocusing pulses in place of a full twirl would cancel this error and report none."""
    over = cirq.KrausChannel([cirq.unitary(cirq.ZZ ** (0.16 / math.pi))])
    result = measure([CS(A, B), over(A, B)], chip(), sequences=10)
    assert_recovers(result.process_infidelity, math.sin(0.08) ** 2, 0.25)


def test_spectators_idle_through_every_cycle():
    device = chip(t1_ns=40_000, t2_ns=30_000)
    result = measure(CS(B, C), device, spectators=[A, D], paulis=10)
    assert result.qubits == (A, B, C, D) and len(result.reference) == 10
    assert_recovers(result.process_infidelity, 1 - device.qubits[A].idle_fidelity(150) ** 4, 0.15)


def test_the_seed_fixes_the_result_and_the_default_depths_fit_the_cycle():
    options = {"depths": None, "sequences": 2, "repetitions": 50}
    first, again, other = (
        measure([X90(A), cirq.S(A)], chip(pulse_error=0.002), seed=seed, **options)
        for seed in (1, 1, 2)
    )
    assert first == again != other
    assert first.dressed["X"].depths == (6, 18, 33)


@pytest.mark.parametrize(
    "ops, options, message",
    [
        (cirq.H(A), {}, "not native"),
        ([], {}, "qubits in a cycle"),
        (cirq.measure(A), {}, "may not measure"),
        (cirq.Z(A) ** sympy.Symbol("t"), {}, "symbols"),
        (cirq.rz(0.3)(A), {}, r"action on q\(0\) is neither"),
        (cirq.CZ(A, B) ** 0.25, {"depths": None}, "is neither"),
        (CS(A, B), {"depths": (2, 4)}, "multiples of 4"),
        (CS(A, B), {"sequences": 1}, "sequences"),
        (CS(A, B), {"spectators": [cirq.LineQubit(9)]}, "not on the device"),
        ([cirq.CZ(a, b) for a, b in zip(QUBITS, QUBITS[1:])], {}, "joins must be from 1 to 4"),
    ],
)
def test_refusals(ops, options, message):
    with pytest.raises(ValueError, match=message):
        measure(ops, chip(), **options)
