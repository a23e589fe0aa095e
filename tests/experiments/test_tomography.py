import cirq
import numpy as np
import pytest

import cirq_nativeswap as ns
from cirq_nativeswap.experiments import process_fidelity

A, B = cirq.LineQubit.range(2)


def chip(**errors):
    own = ns.QubitCalibration(pulse_ns=30, **errors)
    return ns.CRDevice({A: own, B: own}, {(A, B): {"ecr": ns.GateCalibration(300)}})


GATE = cirq.Circuit(cirq.X(A) ** 0.5, cirq.T(A), ns.CRGate(0.6)(A, B), cirq.Z(B) ** 0.3)


class Multinomial(cirq.Sampler):
    """Draws anew from exact distributions, which it computes only for the first experiment."""

    def __init__(self, device):
        self.exact, self.known = ns.noisy_sampler(device), []
        self.calls, self.rng = 0, np.random.default_rng(0)

    def run_batch(self, programs, params_list=None, repetitions=1):
        results = []
        for program, count in zip(programs, repetitions):
            if self.calls < 148:
                self.known.append(self.exact.probabilities(program))
            counts = self.rng.multinomial(count, self.known[self.calls % 148])
            bits = np.repeat(np.int8([[0, 0], [0, 1], [1, 0], [1, 1]]), counts, axis=0)
            results.append([cirq.ResultDict(measurements={"m": bits})])
            self.calls += 1
        return results

    def run_sweep(self, program, params, repetitions=1):
        raise NotImplementedError


def test_it_finds_the_fidelity_of_a_channel_through_bad_readout_with_a_true_error_bar():
    device, damping = chip(readout_error_0=0.04, readout_error_1=0.15), cirq.amplitude_damp(0.2)
    exact = cirq.entanglement_fidelity(damping) * 0.9
    gate, sampler = GATE + [damping(A), cirq.bit_flip(0.1)(B)], Multinomial(device)
    values, stderrs = np.transpose([process_fidelity(gate, device, sampler) for _ in range(20)])
    assert abs(values.mean() - exact) < 3 * stderrs.mean() / 20**0.5 < 0.01
    assert 0.7 < values.std(ddof=1) / stderrs.mean() < 1.4


def test_refusals():
    with pytest.raises(ValueError, match="two qubits. Got 1"):
        process_fidelity(cirq.Circuit(cirq.X(A)), chip(), cirq.Simulator())
    with pytest.raises(ValueError, match="not native"):
        process_fidelity(cirq.Circuit(cirq.SWAP(A, B)), chip(), cirq.Simulator())
    with pytest.raises(ValueError, match="hardly tells"):
        process_fidelity(GATE, chip(), cirq.ZerosSampler(), repetitions=2)
