import copy
from concurrent.futures import ThreadPoolExecutor

import cirq
import numpy as np
import pytest
import scipy.integrate
import sympy

import cirq_nativeswap as ns
from cirq_nativeswap._sampling import run_circuits
from cirq_nativeswap.devices.exchange import GATES
from cirq_nativeswap.noise.drive_model import DriveSampler, driven_circuit
from tests.exchange_chips import overlap

A, B = cirq.LineQubit.range(2)
RAISE = np.array([[0, 0], [1, 0]])
DRIVEN_GHZ, IDLE_GHZ, SHIFT_GHZ, START_NS, LENGTH_NS = 4.7263, 4.7811, -0.0172, 41.3, 123.4


@pytest.mark.parametrize(
    "name, flip_flop, flip_flip",
    [("iswap", 1, 0), ("sqrt_iswap", 1 / 2, 0), ("bswap", 0, 1), ("b", 3 / 4, 1 / 4)],
)
def test_the_model_solves_the_schroedinger_equation_in_the_qubits_frames(
    name, flip_flop, flip_flip
):
    """The drive moves the driven qubit to resonance, or supplies two photons, or both."""
    drive = DRIVEN_GHZ if name == "b" else (DRIVEN_GHZ + IDLE_GHZ + SHIFT_GHZ) / 2
    shifts = {"b": (0, DRIVEN_GHZ - IDLE_GHZ), "bswap": (SHIFT_GHZ, 0)}
    first, second = shifts.get(name, (IDLE_GHZ - DRIVEN_GHZ, 0))

    def derivative(t, u):
        one = np.kron(RAISE, RAISE.T) * np.exp(2j * np.pi * (DRIVEN_GHZ - IDLE_GHZ) * t)
        two = np.kron(RAISE, RAISE) * np.exp(2j * np.pi * (DRIVEN_GHZ + IDLE_GHZ - 2 * drive) * t)
        coupling = -np.pi / 2 / LENGTH_NS * (flip_flop * one + flip_flip * two)
        levels = 2 * np.pi * np.diag([0, second, first, first + second])
        return (-1j * (levels + coupling + coupling.conj().T) @ u.reshape(4, 4)).ravel()

    gate = ns.GateCalibration(LENGTH_NS, drive={"stark_shift_ghz": SHIFT_GHZ})
    qubits = {
        qubit: ns.QubitCalibration(pulse_ns=10, frequency_ghz=ghz)
        for qubit, ghz in ((A, DRIVEN_GHZ), (B, IDLE_GHZ))
    }
    device = ns.ExchangeDevice(qubits, {(A, B): {name: gate}})
    start = START_NS + (30 if name in device.SLOTTED else 0)
    span, identity = (start, start + LENGTH_NS), np.eye(4, dtype=complex).ravel()
    solved = scipy.integrate.solve_ivp(derivative, span, identity, "DOP853", rtol=1e-9, atol=1e-9)
    circuit = cirq.Circuit(cirq.wait(A, B, nanos=START_NS), GATES[name](B, A))
    cirq.testing.assert_allclose_up_to_global_phase(
        driven_circuit(circuit, device).unitary(), solved.y[:, -1].reshape(4, 4), atol=1e-6
    )


def test_a_virtual_z_turns_pulses_but_does_not_follow_a_swap():
    qubits = dict.fromkeys((A, B), ns.QubitCalibration(pulse_ns=64, frequency_ghz=5))
    device = ns.ExchangeDevice(qubits, {(A, B): {"swap": ns.GateCalibration(398)}})
    pulse = cirq.X(A) ** 0.5
    played = driven_circuit(cirq.Circuit(cirq.T(A), cirq.SWAP(A, B), pulse), device)
    expected = cirq.Circuit(cirq.SWAP(A, B), cirq.T(A), pulse)
    assert overlap(played, expected, device) == pytest.approx(1)


def test_the_sampler_shows_a_fringe_at_the_detuning_and_is_seeded():
    device = ns.ExchangeDevice.line(2)
    circuit = cirq.Circuit(
        cirq.X(A) ** 0.5,
        cirq.wait(A, nanos=sympy.Symbol("t")),
        cirq.SWAP(A, B),
        cirq.X(B) ** 0.5,
        cirq.measure(B, key="m"),
    )
    sweep = cirq.Points("t", [period / 0.054 - 64 for period in (4, 4.25, 4.5)])
    results = DriveSampler(device, seed=1).run_sweep(circuit, sweep, 2000)
    assert [r.measurements["m"].mean() for r in results] == pytest.approx([1, 0.5, 0], abs=0.04)
    assert results == DriveSampler(device, seed=1).run_sweep(circuit, sweep, 2000)
    assert results != DriveSampler(device, seed=2).run_sweep(circuit, sweep, 2000)


def test_bad_arguments():
    with pytest.raises(TypeError, match="needs an ExchangeDevice. Got AQTDevice"):
        DriveSampler(ns.AQTDevice.line(2))
    with pytest.raises(ValueError, match="needs numbers"):
        driven_circuit(cirq.Circuit(cirq.Z(A) ** sympy.Symbol("t")), ns.ExchangeDevice.line(1))


def test_samples_do_not_depend_on_the_executor():
    coins = [cirq.Circuit(cirq.X(A) ** 0.5, cirq.measure(A))] * 2

    def run(executor):
        sampler = DriveSampler(ns.ExchangeDevice.line(2))
        return run_circuits(sampler, coins, [64, 64], seed=0, executor=executor, description="")

    class Copying(ThreadPoolExecutor):
        """Gives each job its own copy of the sampler, as a process pool does."""

        def submit(self, *job):
            return super().submit(*copy.deepcopy(job))

    with Copying(1) as executor:
        first, second = run(executor)
    assert first != second and [first, second] == run(None)


def test_a_tracked_circuit_is_refused_by_the_sampler_that_has_ideal_gates():
    device = ns.ExchangeDevice.line(2)
    tracked = ns.track_frames(cirq.Circuit(cirq.ISWAP(A, B), cirq.measure(A, B)), device)
    sampler = ns.noisy_sampler(device)
    for use in (sampler.run, sampler.probabilities):
        with pytest.raises(ValueError, match="ideal circuit, or .* DriveSampler"):
            use(tracked)
    with pytest.raises(ValueError, match="DriveSampler"):
        ns.experiments.calibrate_phases(device, sampler)
