"""Cross-resonance chips, native circuits, and the unitary that a list of pulses makes."""

import importlib.util
from pathlib import Path

import cirq
import numpy as np
import scipy.linalg

import cirq_nativeswap as ns

X, Y, Z = (cirq.unitary(pauli) for pauli in (cirq.X, cirq.Y, cirq.Z))
DRIVE = {"sigma_ns": 12.0, "amplitude": 0.3, "phase": -1.2, "rotary_amplitude": 0.05}


def snapshot(name):
    package = Path(importlib.util.find_spec("qiskit_ibm_runtime").origin).parent
    folder = package / "fake_provider" / "backends" / name
    return ns.CRDevice.from_ibm(folder / f"conf_{name}.json", folder / f"props_{name}.json")


def own_chip(**drive):
    """Qubit 1 is the target of both neighbours. Only the first pair has amplitudes."""
    a, b, c = cirq.LineQubit.range(3)
    qubits = {
        qubit: ns.QubitCalibration(pulse_ns=length, frequency_ghz=ghz)
        for qubit, length, ghz in ((a, 32, 5.1), (b, 40, 5.0), (c, 48, None))
    }
    first, second = ns.GateCalibration(352, drive=DRIVE | drive), ns.GateCalibration(448)
    pairs = {(a, b): {"ecr": first}, (c, b): {"ecr": second}}
    return ns.CRDevice(qubits, pairs, dt_ns=0.5, granularity=8)


def random_native_circuit(device, count, seed):
    rng = np.random.default_rng(seed)
    pairs, ops = list(device.pairs), []
    for _ in range(count):
        pair = pairs[rng.integers(len(pairs))]
        for qubit in pair:
            for turn in rng.uniform(-2, 2, rng.integers(4)):
                choices = (cirq.X**0.5, cirq.X, cirq.Z**turn, cirq.WaitGate(cirq.Duration(nanos=8)))
                ops.append(choices[rng.integers(4)](qubit))
        choices = (ns.EchoedCRGate(1), ns.EchoedCRGate(-1), ns.CRGate(rng.uniform(-1, 1)))
        ops.append(choices[rng.integers(3)](*pair))
    return cirq.Circuit(ops)


def flat_top_area(length_ns, sigma_ns):
    """Integrates a pulse of height 1 whose Gaussian flanks last 2σ."""
    flank = np.linspace(0, 2 * sigma_ns, 2001)
    return length_ns - 4 * sigma_ns + 2 * np.trapezoid(np.exp(-(flank**2) / 2 / sigma_ns**2), flank)


def played_unitary(schedule, device, qubits, *, stray=0.0):
    """Turns the qubits by the area under each sampled envelope, then by the final frames.

    `stray` adds what an echo must remove: the rotary tone and crosstalk turn the target, and the
    drive shifts the control whatever its sign.
    """
    ops = []
    for pulse in schedule.pulses:
        area = pulse.samples(device.dt_ns).sum() * device.dt_ns
        on = [cirq.LineQubit(int(number)) for number in pulse.channel[1:].split("_")]
        if pulse.name == "cr":
            gate = device.pairs[tuple(on)]["ecr"]
            half = (gate.duration_ns - device.qubits[on[0]].pulse_ns) / 2
            full = gate.drive.get("amplitude", 1) * flat_top_area(half, pulse.sigma_ns)
            angle = np.pi / 4 * area / full * np.exp(-1j * gate.drive.get("phase", 0))
            generator = np.kron(Z + stray * np.eye(2), angle.real * X + angle.imag * Y)
            generator += stray * abs(angle) * np.kron(Z, np.eye(2))
        else:
            length = device.qubits[on[0]].pulse_ns
            angle = np.pi * area / flat_top_area(length, length / 4)
            generator = (stray if pulse.name == "rotary" else 1) * (angle.real * X + angle.imag * Y)
        ops.append(cirq.MatrixGate(scipy.linalg.expm(-0.5j * generator))(*on))
    ops += [cirq.rz(z)(cirq.LineQubit(int(name[1:]))) for name, z in schedule.final_frames]
    return cirq.Circuit(ops).unitary(qubit_order=qubits)
