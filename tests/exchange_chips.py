"""Exchange chips and native circuits with nothing round in them."""

import dataclasses

import cirq
import numpy as np

import cirq_nativeswap as ns
from cirq_nativeswap.devices.exchange import GATES, STATIC_PHASES


def random_chip(n, seed, names=tuple(GATES)):
    """Returns a line with random frequencies, lengths, static phases, driven qubits and drives."""
    rng = np.random.default_rng(seed)
    line = cirq.LineQubit.range(n)
    qubits = {
        q: ns.QubitCalibration(pulse_ns=rng.uniform(30, 70), frequency_ghz=rng.uniform(4.7, 4.9))
        for q in line
    }

    def gate(name):
        drive = {key: rng.uniform(-np.pi, np.pi) for key in STATIC_PHASES[name]}
        drive["stark_shift_ghz"] = rng.uniform(-0.05, 0.05)
        if name in ns.ExchangeDevice.SLOTTED:
            drive["bare_drive"] = int(drive["phi1"] < 2)  # Most are.
        return ns.GateCalibration(rng.uniform(100, 500), drive=drive)

    pairs = [pair[:: rng.choice([1, -1])] for pair in zip(line, line[1:])]
    return ns.ExchangeDevice(qubits, {pair: {name: gate(name) for name in names} for pair in pairs})


def without_static_phases(device):
    def cleared(gate):
        drive = {key: value for key, value in gate.drive.items() if not key.startswith("phi")}
        return dataclasses.replace(gate, drive=drive)

    pairs = {pair: {n: cleared(g) for n, g in gs.items()} for pair, gs in device.pairs.items()}
    return ns.ExchangeDevice(device.qubits, pairs)


def random_native_operations(device, count, seed):
    """Returns `count` entanglers, each after up to seven one-qubit gates on each qubit."""
    rng = np.random.default_rng(seed)
    pairs, ops = list(device.pairs), []
    for _ in range(count):
        pair = pairs[rng.integers(len(pairs))]
        for qubit in pair:
            for turn in rng.uniform(-2, 2, rng.integers(8)):
                phased = cirq.PhasedXPowGate(exponent=0.5, phase_exponent=turn)
                ops.append((cirq.X**0.5, cirq.X, cirq.Z**turn, phased)[rng.integers(4)](qubit))
        gate = GATES[rng.choice(list(device.pairs[pair]))]
        ops.append(gate(*pair[:: rng.choice([1, -1])]))
    return ops


def overlap(first, second, device):
    """Returns 1 if two circuits have the same unitary up to global phase, and less if not."""
    u, v = (circuit.unitary(qubit_order=list(device.qubits)) for circuit in (first, second))
    return abs(np.vdot(u, v)) / len(u)
