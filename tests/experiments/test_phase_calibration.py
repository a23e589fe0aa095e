import math

import cirq
import pytest

import cirq_nativeswap as ns
from cirq_nativeswap.devices.exchange import GATES, STATIC_PHASES
from cirq_nativeswap.experiments.phase_calibration import calibrate_phases
from cirq_nativeswap.finishing.frame_tracking import track_frames
from cirq_nativeswap.noise.drive_model import DriveSampler, driven_circuit
from tests.exchange_chips import (
    overlap,
    random_chip,
    random_native_operations,
    without_static_phases,
)


@pytest.mark.parametrize("seed, name", [*enumerate(GATES), (0, "b")])
def test_injected_phases_are_recovered(name, seed):
    chip = random_chip(2, seed, [name])
    found = calibrate_phases(
        without_static_phases(chip), DriveSampler(chip), repetitions=4000, points=4
    )
    (pair,) = chip.pairs
    true, measured = (device.pairs[pair][name].drive for device in (chip, found))
    ambiguity = math.pi if name == "b" and math.cos(true["phi1"]) < 0 else 0
    for key in STATIC_PHASES[name]:
        assert abs(math.remainder(measured[key] - true[key] - ambiguity, math.tau)) < 0.08
    assert measured["stark_shift_ghz"] == true["stark_shift_ghz"]


def test_calibrating_from_a_wrong_guess_repairs_circuits():
    chip = random_chip(2, 4, ("iswap", "b"))
    other = random_chip(2, 5, ("iswap", "b"))
    guess = ns.ExchangeDevice(
        chip.qubits,
        {
            pair: {
                name: ns.GateCalibration(
                    gate.duration_ns,
                    drive=gate.drive
                    | {
                        key: other.entanglers(*pair)[name].drive[key] for key in STATIC_PHASES[name]
                    },
                )
                for name, gate in gates.items()
            }
            for pair, gates in chip.pairs.items()
        },
    )
    found = calibrate_phases(guess, DriveSampler(chip), repetitions=4000, points=3)
    ideal = cirq.Circuit(random_native_operations(chip, 6, seed=0))
    before, after = (
        overlap(driven_circuit(track_frames(ideal, device), chip), ideal, chip)
        for device in (guess, found)
    )
    assert before < 0.5 and after > 0.995


def test_a_gate_without_a_fringe_is_reported():
    dephased = cirq.DensityMatrixSimulator(noise=cirq.phase_flip(0.5), seed=0)
    with pytest.raises(ValueError, match=r"fringe of iswap on \(q\(0\), q\(1\)\) needs 20%"):
        calibrate_phases(ns.ExchangeDevice.line(2, "iswap"), dephased)


def test_bad_arguments():
    device = ns.ExchangeDevice.line(2)
    with pytest.raises(TypeError, match="must be an ExchangeDevice"):
        calibrate_phases(ns.CRDevice.line(2), cirq.Simulator())
    with pytest.raises(TypeError, match="must be a cirq.Sampler"):
        calibrate_phases(device, device)
    with pytest.raises(ValueError, match="points must be from 3"):
        calibrate_phases(device, cirq.Simulator(), points=2)
