"""Chips whose only fault is their readout."""

import dataclasses

import cirq
import numpy as np

import cirq_nativeswap as ns


def misreading(device, error_0, error_1):
    """Returns the device with perfect gates. Each error is a number, or one for each qubit."""
    errors = np.broadcast_arrays(error_0, error_1, np.zeros(len(device.qubits)))
    qubits = {
        qubit: ns.QubitCalibration(pulse_ns=own.pulse_ns, readout_error_0=up, readout_error_1=down)
        for (qubit, own), up, down, _ in zip(device.qubits.items(), *errors)
    }
    pairs = {
        pair: {name: dataclasses.replace(gate, error=0) for name, gate in gates.items()}
        for pair, gates in device.pairs.items()
    }
    return type(device)(qubits, pairs)


class Recorder(cirq.Sampler):
    """Notes the circuits and batches that another sampler is given."""

    def __init__(self, sampler):
        self.sampler, self.circuits, self.batches = sampler, [], 0

    def run_sweep(self, program, params, repetitions=1):
        self.circuits.append(program)
        return self.sampler.run_sweep(program, params, repetitions)

    def run_batch(self, programs, params_list=None, repetitions=1):
        self.batches += 1
        return list(map(self.run_sweep, programs, params_list, repetitions))
