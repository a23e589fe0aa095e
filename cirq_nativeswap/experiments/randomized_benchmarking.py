"""Interleaved randomised benchmarking, as in Appendix A of Gokhale et al., arXiv:2109.13199."""

import dataclasses
import functools
import itertools
import math
from collections.abc import Iterable
from concurrent.futures import Executor
from typing import Any

import cirq
import numpy as np

from cirq_nativeswap._checks import whole_number
from cirq_nativeswap._progress import progress
from cirq_nativeswap._sampling import MAX_REPETITIONS, MAX_SEED, run_circuits
from cirq_nativeswap.compiler.gatesets import gateset_for, to_native
from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.experiments.cliffords import (
    KEY,
    Layers,
    ideal_action,
    ideal_operations,
    one_qubit_cliffords,
)
from cirq_nativeswap.experiments.decay import (
    MAX_SEQUENCES,
    Decay,
    Measured,
    checked_depths,
    fit_decay,
)
from cirq_nativeswap.noise.transfer import kron


@dataclasses.dataclass(frozen=True)
class InterleavedBenchmark:
    """The result of `interleaved_rb`. Each error has a `value` and a `stderr`.

    Attributes:
        reference: The success probability of random Cliffords against their number.
        interleaved: The same with the gate after each Clifford.
        error: The gate's average infidelity, `3/4 · (1 - α_interleaved/α_reference)` (Eq. A1).
        process_infidelity: 5/4 of that. It compares with the errors in a device's calibration.
    """

    reference: Decay = dataclasses.field(repr=False)
    interleaved: Decay = dataclasses.field(repr=False)
    error: Measured
    process_infidelity: Measured

    def __str__(self) -> str:
        rows = {
            "reference decay": self.reference.rate,
            "interleaved decay": self.interleaved.rate,
            "error": self.error,
            "process infidelity": self.process_infidelity,
        }
        return "\n".join(f"{name:<20}{value}" for name, value in rows.items())

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))


def interleaved_rb(
    gate: cirq.AbstractCircuit,
    device: NativeDevice,
    sampler: cirq.Sampler,
    *,
    depths: Iterable[int] = (1, 4, 8, 16, 32),
    sequences: int = 12,
    repetitions: int = 1000,
    seed: int = 0,
    executor: Executor | None = None,
) -> InterleavedBenchmark:
    """Measures the error of a two-qubit Clifford gate, free of readout error.

    Random two-qubit Cliffords run with and without the gate after each, and a last one takes the
    state to a bit string. That string goes round all four, so success decays to exactly 1/4. The
    error bar is statistical. Coherent errors that the gate shares with the Cliffords can shift the
    estimate by more, in either direction.

    Args:
        gate: A native circuit on a coupled pair, which is run exactly as given. Its unitary must be
            a Clifford. Noise channels in it count as errors.
        device: The chip that it is native to. The Cliffords are compiled for it.
        sampler: What runs the `2 · len(depths) · sequences` circuits.
        depths: Numbers of Cliffords.
        sequences: Random sequences for each depth, best a multiple of 4.
        repetitions: Shots for each sequence.
        seed: Seeds the sequences.
        executor: Spreads the circuits over its workers.

    Raises:
        ValueError: The gate is not a native two-qubit Clifford.
    """
    ops = ideal_operations("The gate", gate, device)
    qubits = sorted(gate.all_qubits())
    if len(qubits) != 2:
        raise ValueError(f"The gate must act on two qubits. Got {len(qubits)}.")
    action = ideal_action(ops, qubits)
    if not np.array_equal(action, action.round()):
        raise ValueError(
            "The gate must be a Clifford, such as CZ, iSWAP or SWAP. This circuit is not. "
            "cycle_benchmark takes CS, √iSWAP and B."
        )
    sequences = whole_number("sequences", sequences, 2, MAX_SEQUENCES)
    repetitions = whole_number("repetitions", repetitions, 1, MAX_REPETITIONS)
    lengths = checked_depths(depths, 2 * sequences)
    rng = np.random.default_rng(whole_number("seed", seed, 0, MAX_SEED))
    group = _CliffordGroup(device, *qubits)

    # The two kinds alternate, so that drift on a real chip reaches both alike.
    kinds = [([], np.eye(16)), (list(gate), action)]
    plan = [
        (depth, divmod(index % 4, 2), kind)
        for depth, index, kind in itertools.product(lengths, range(sequences), kinds)
    ]
    results = run_circuits(
        sampler,
        [
            group.sequence(moments, own_action, depth, bits, rng)
            for depth, bits, (moments, own_action) in progress(plan, "Building sequences")
        ],
        [repetitions] * len(plan),
        seed=seed,
        executor=executor,
        description="Randomised benchmarking",
    )
    success = np.reshape(
        [
            (r.measurements[KEY] == bits).all(axis=1).mean()
            for (_, bits, _), (r,) in zip(plan, results)
        ],
        (len(lengths), sequences, 2),
    )
    reference, interleaved = (fit_decay(lengths, success[..., kind], 1 / 4) for kind in (0, 1))
    ratio = interleaved.rate.value / reference.rate.value
    stderr = (
        math.hypot(interleaved.rate.stderr, ratio * reference.rate.stderr) / reference.rate.value
    )
    error, process = (Measured(scale * (1 - ratio), scale * stderr) for scale in (3 / 4, 15 / 16))
    return InterleavedBenchmark(reference, interleaved, error, process)


class _CliffordGroup:
    """The 11,520 two-qubit Cliffords of a pair: one of 20 cores, then a Clifford on each qubit."""

    def __init__(self, device: NativeDevice, a: cirq.Qid, b: cirq.Qid) -> None:
        self._layers = Layers((a, b))
        # Each of these takes another axis to Z.
        turns = [cirq.I, cirq.X**0.5, cirq.Y**0.5]
        cores = [[], [cirq.SWAP(a, b)]] + [
            [first(a), second(b), entangler(a, b)]
            for entangler, first, second in itertools.product((cirq.CZ, cirq.ISWAP), turns, turns)
        ]
        gateset = gateset_for(device)
        self._cores = [list(to_native(cirq.Circuit(core), gateset)) for core in cores]
        self.core_actions = np.array([ideal_action(core, (a, b)) for core in cores])

    def _split(self, action: np.ndarray) -> tuple[int, int, int]:
        """Returns the core and the one-qubit Cliffords of an element."""
        candidates = (action @ self.core_actions.transpose(0, 2, 1)).astype(np.int8)
        locals_ = _local_cliffords()
        return next(
            (core, *locals_[key])
            for core, candidate in enumerate(candidates)
            if (key := candidate.tobytes()) in locals_
        )

    def _moments(self, core: int, first: int, second: int) -> list[cirq.Moment]:
        return [*self._cores[core], *self._layers.cliffords((first, second)), self._layers.barrier]

    def sequence(
        self,
        gate: list[cirq.Moment],
        action: np.ndarray,
        depth: int,
        bits: tuple[int, int],
        rng: np.random.Generator,
    ) -> cirq.Circuit:
        """Returns random Cliffords, each followed by the gate, that ideally end in `bits`."""
        cliffords = one_qubit_cliffords()[0]
        moments, total = [], np.eye(16)
        for core, first, second in rng.integers((20, 24, 24), size=(depth, 3)).tolist():
            moments += [*self._moments(core, first, second), *gate, self._layers.barrier]
            total = (
                action @ kron(cliffords[first], cliffords[second]) @ self.core_actions[core] @ total
            )
        last = self._split(kron(*cliffords[list(bits)]) @ total.T)
        return cirq.Circuit.from_moments(*moments, *self._moments(*last), self._layers.measurement)


@functools.cache
def _local_cliffords() -> dict[bytes, tuple[int, int]]:
    cliffords = one_qubit_cliffords()[0].astype(np.int8)
    pairs = itertools.product(range(24), range(24))
    return {kron(cliffords[i], cliffords[j]).tobytes(): (i, j) for i, j in pairs}
