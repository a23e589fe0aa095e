"""What a prediction is about: the chip's errors, and the circuits that a sampler would play."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import cirq
import numpy as np

from cirq_nativeswap._progress import progress
from cirq_nativeswap._sampler_protocol import traits_of, with_readout_twirled
from cirq_nativeswap.averaging.readout_flips import Flips
from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.ir.measurements import terminal_measurements
from cirq_nativeswap.ir.unrolling import flat_operations
from cirq_nativeswap.noise import CoherentErrors, noisy_sampler
from cirq_nativeswap.noise.parities import Errors, parity_means
from cirq_nativeswap.noise.steps import Qubits
from cirq_nativeswap.propagation.means import Means


class PredictedRun(NamedTuple):
    """A chip's errors, and the sampler that averages each circuit on it, if one does."""

    errors: Errors
    averaging: Any = None

    def means(
        self,
        circuit: cirq.AbstractCircuit,
        parities: Sequence[Qubits],
        weights: np.ndarray,
        goal: float,
        seconds: float,
    ) -> Means:
        """Returns `parity_means` over all members, with every flip of a bit undone."""
        members = self.averaging._played_(circuit) if self.averaging else [(circuit, {})]
        found = []
        for member, flips in progress(members, "Members") if len(members) > 1 else members:
            values, bounds = parity_means(
                member, self.errors, parities, weights, goal, seconds / len(members)
            )
            flipped = _flipped_qubits(member, flips)
            signs = [(-1) ** len(flipped.intersection(parity)) for parity in parities]
            found.append((values * signs, bounds))
        return Means(*np.mean(found, axis=0))


def checked_run(
    device: NativeDevice, noise: bool | cirq.Sampler, coherent: CoherentErrors | None
) -> PredictedRun:
    """Reads these arguments of `predict`."""
    if not isinstance(noise, bool | cirq.Sampler):
        raise TypeError(
            "noise must be True, False or the sampler whose run to predict. "
            f"Got {noise!r:.200}{'. Pass that as coherent=' * isinstance(noise, CoherentErrors)}."
        )
    if coherent is not None and noise is not True:
        raise ValueError(
            "coherent needs noise=True. To average those errors, give them to the noisy_sampler "
            "inside an AveragingSampler, and pass that as noise."
        )
    if isinstance(noise, bool):
        noise = noisy_sampler(device, coherent=coherent) if noise else cirq.Simulator()
    traits = traits_of(noise)
    if mitigated := traits.suppresses_errors:
        noise = with_readout_twirled(noise, 2)
    averaging = noise if traits.averages else None
    if traits.noiseless:
        return PredictedRun(Errors(device, None, in_readout=False), averaging)
    if traits.noise is None and (traits.generator is not None or traits.needs_tracked_frames):
        raise ValueError(
            f"A prediction knows the noise of noisy_sampler, and not that of {traits.name}."
        )
    # A real chip is taken to have the noise that its calibration implies.
    model = traits.noise or traits_of(noisy_sampler(device)).noise
    return PredictedRun(Errors(model.device, model, in_readout=not mitigated), averaging)


def last_measurements(circuit: cirq.AbstractCircuit) -> list[cirq.Operation]:
    """Returns the measurements that nothing follows."""
    ops = flat_operations(circuit)
    return [ops[index] for index in sorted(terminal_measurements(ops))]


def _flipped_qubits(member: cirq.AbstractCircuit, flips: Flips) -> set[cirq.Qid]:
    """Returns the qubits whose last bit an invert mask or the readout's twirling has flipped."""
    flipped = set()
    for op in last_measurements(member):
        assert isinstance(op.gate, cirq.MeasurementGate)
        bits = np.logical_xor(op.gate.full_invert_mask(), flips.get(op.gate.key, False))
        flipped |= {qubit for qubit, bit in zip(op.qubits, bits) if bit}
    return flipped
