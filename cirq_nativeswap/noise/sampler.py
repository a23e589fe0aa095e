"""Sampling native circuits under a device's noise."""

import copy
import dataclasses
import functools
from collections.abc import Iterable
from typing import Self

import cirq
import numpy as np

from cirq_nativeswap._checks import one_of, whole_number
from cirq_nativeswap._progress import progress
from cirq_nativeswap._sampler_protocol import KnownSampler, Traits, as_sweep
from cirq_nativeswap._sampling import MAX_REPETITIONS, MAX_SEED
from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.devices.operations import bare
from cirq_nativeswap.finishing.frame_tracking import TRACKED
from cirq_nativeswap.ir.readout_tags import in_users_order
from cirq_nativeswap.ir.unrolling import flat_operations
from cirq_nativeswap.noise.coherent import CoherentErrors
from cirq_nativeswap.noise.density import MAX_ENTRIES, DensitySimulation
from cirq_nativeswap.noise.detuning import Detuned
from cirq_nativeswap.noise.model import check_noise_source
from cirq_nativeswap.noise.records import Action, Layout, RecordedChannel, written_columns
from cirq_nativeswap.noise.steps import Noise, noisy_steps
from cirq_nativeswap.noise.trajectories import sample_trajectories
from cirq_nativeswap.noise.translation import Translator

METHODS = ("auto", "density_matrix", "qsim")
MAX_EXACT_BITS = 24


class NoisySampler(KnownSampler):
    """A simulated chip, with the physics of `DeviceNoiseModel`. Get one from `noisy_sampler`."""

    def __init__(self, noise: Noise, method: str, prng: np.random.RandomState) -> None:
        self._noise = noise
        self._device = noise.device
        self._method = method
        self._prng = prng
        self._translator = Translator(noise.device)

    def _traits_(self) -> Traits:
        static_zz = any(self._noise.static_zz_ghz.values())
        name = f"noisy_sampler with coherent={self._noise.coherent}, {static_zz=}"
        return Traits(
            name, device=self._device, static_zz=static_zz, generator=self._prng, noise=self._noise
        )

    def _reseeded_(self, seed: int) -> Self:
        twin = copy.copy(self)
        twin._prng = np.random.RandomState(np.random.PCG64(seed))
        return twin

    def run_sweep(
        self, program: cirq.AbstractCircuit, params: cirq.Sweepable, repetitions: int = 1
    ) -> list[cirq.Result]:
        """Returns the samples of a native circuit at each point of a sweep."""
        repetitions = whole_number("repetitions", repetitions, 0, MAX_REPETITIONS)
        resolvers = list(as_sweep(params))
        return [
            cirq.ResultDict(
                params=point, records=self._sample(_resolved(program, point), repetitions)
            )
            for point in (progress(resolvers, "Sweep") if len(resolvers) > 1 else resolvers)
        ]

    def _sample(self, circuit: cirq.AbstractCircuit, repetitions: int) -> dict[str, np.ndarray]:
        layout = self._layout(circuit)
        groups = layout.groups()
        keyed = any(isinstance(a.step.gate, RecordedChannel) for group in groups for a in group)
        table = np.zeros((repetitions, layout.width), np.int32 if keyed else np.int8)
        for group in groups:
            detuned = Detuned(group)
            if len(detuned) == 1:
                self._fill(group, table)
                continue
            drawn = self._prng.randint(len(detuned), size=repetitions)
            for draw, actions in enumerate(_shown(detuned)):
                if len(rows := table[drawn == draw]):
                    self._fill(actions, rows)
                    table[drawn == draw] = rows
        return layout.by_key(table)

    def _fill(self, group: list[Action], table: np.ndarray) -> None:
        """Fills a group's columns in every row of a table."""
        simulation = None if self._method == "qsim" else DensitySimulation(group)
        if simulation is None or (self._method == "auto" and simulation.entries > MAX_ENTRIES):
            sample_trajectories(group, table, self._prng)
        else:
            _within_reach(simulation, group).sample(table, self._prng)

    def probabilities(
        self, circuit: cirq.AbstractCircuit, params: cirq.ParamResolverOrSimilarType = None
    ) -> np.ndarray:
        """Returns the exact distribution that `run` samples from, readout errors included.

        The index is all measured bits as one big-endian number: measurements in the order of
        `circuit.all_operations()`, and within each its qubits in their order. For a compiled
        circuit, that is the order of the circuit that it was compiled from.

        Args:
            circuit: A native circuit that measures at most 24 bits.
            params: The values of its symbols.

        Raises:
            ValueError: The circuit is not native, or is too large for the density matrix.
        """
        circuit = _resolved(circuit, cirq.ParamResolver(params))
        layout = self._layout(circuit)
        # Records are in time order, which for each key is also the circuit's order.
        uses: dict[cirq.MeasurementKey, list[tuple[int, ...]]] = {}
        for record in reversed(layout.records):
            uses.setdefault(record.key, []).append(record.columns)
        gates = (bare(op).gate for op in flat_operations(circuit))
        keys = [gate.mkey for gate in gates if isinstance(gate, cirq.MeasurementGate)]
        measured = [uses[key].pop() for key in keys]
        order = in_users_order(list(map(str, keys)), circuit.tags)
        wanted = [column for place in order for column in measured[place]]
        whole_number("The number of measured bits", len(wanted), 1, MAX_EXACT_BITS)
        factors, columns = [], []
        for group in layout.groups():
            shown = [column for column in written_columns(group) if column in wanted]
            detuned = Detuned(group)
            simulations = (_within_reach(DensitySimulation(a), group) for a in _shown(detuned))
            total = functools.reduce(np.add, (each.probabilities(shown) for each in simulations))
            factors.append(total / len(detuned))
            columns += shown
        joint = functools.reduce(np.multiply.outer, factors)
        return joint.transpose([columns.index(column) for column in wanted]).flatten()

    def _layout(self, circuit: cirq.AbstractCircuit) -> Layout:
        steps = noisy_steps(self._translator.translated(circuit), self._noise)
        if TRACKED in circuit.tags:
            raise ValueError(
                f"A circuit tagged {TRACKED!r} undoes rotations that noisy_sampler's gates do not "
                "have. Give it the ideal circuit, or run the tracked one on a DriveSampler."
            )
        return Layout(steps, self._device)

    def __repr__(self) -> str:
        return f"<NoisySampler of {self._device}; coherent={self._noise.coherent}>"


def _resolved(circuit: cirq.AbstractCircuit, point: cirq.ParamResolver) -> cirq.AbstractCircuit:
    return cirq.resolve_parameters(circuit, point) if point else circuit


def _shown(detuned: Detuned) -> Iterable[list[Action]]:
    return progress(detuned, "Detunings", len(detuned)) if len(detuned) > 1 else detuned


def _within_reach(simulation: DensitySimulation, group: list[Action]) -> DensitySimulation:
    if simulation.entries > MAX_ENTRIES:
        count = len({qubit for action in group for qubit in action.step.qubits})
        raise ValueError(
            f"The density matrix holds 12 qubits at once. This circuit has {count} that interact. "
            'Sample it with run, and method="auto" or "qsim".'
        )
    return simulation


def noisy_sampler(
    device: NativeDevice,
    *,
    coherent: CoherentErrors | None = None,
    seed: int | None = 0,
    method: str = "auto",
    static_zz: bool = True,
    t2_star_ns: float | None = None,
) -> NoisySampler:
    """Returns a `cirq.Sampler` that runs native circuits under a device's noise.

    The noise is that of `DeviceNoiseModel`, and for qubits with a T2* a detuning that differs from
    shot to shot. Sweeps, mid-circuit measurement, reset and classical control work. The sampler's
    `probabilities(circuit)` gives the exact distribution.

    Cirq's own tools add one-qubit gates and CZ to a circuit. So that they work, each such gate is
    played as native gates, with their noise. Any other gate that is not native is refused.

    Args:
        device: The chip. A T2 above 2·T1 is clamped, with a warning.
        coherent: Systematic errors on top of the calibrated ones.
        seed: Seeds the shots; None leaves them unseeded. The errors have a seed of their own.
        method: "density_matrix" holds 12 interacting qubits at once, and its time hardly depends
            on the repetitions. "qsim" (the extra of that name) reaches 30, simulates each
            repetition, and has no classical control. "auto" takes the first where it fits.
        static_zz: Whether the device's `static_zz_ghz` acts. It makes all neighbours interact.
        t2_star_ns: The T2* of the qubits whose calibration has none. With any T2*, a circuit is
            simulated 64 times.

    >>> from cirq_nativeswap import AQTDevice
    >>> qubit = cirq.LineQubit(4)
    >>> flip = cirq.Circuit([cirq.X(qubit) ** 0.5] * 2, cirq.measure(qubit, key="m"))
    >>> noisy_sampler(AQTDevice.trailblazer()).probabilities(flip).round(3)
    array([0.011, 0.989])
    """
    check_noise_source(device, coherent)
    one_of("method", method, METHODS)
    seed = None if seed is None else whole_number("seed", seed, 0, MAX_SEED)
    if not isinstance(static_zz, bool):
        raise TypeError(f"static_zz must be True or False. Got {static_zz!r}.")
    spread_ghz = {}
    for qubit, calibration in device.qubits.items():
        if t2_star_ns is not None:
            asked = dataclasses.replace(calibration, t2_star_ns=t2_star_ns)
            calibration = calibration if calibration.t2_star_ns else asked
        if spread := calibration._detuning_spread_ghz():
            spread_ghz[qubit] = spread
    noise = Noise(device, coherent, device.static_zz_ghz if static_zz else {}, spread_ghz)
    return NoisySampler(noise, method, np.random.RandomState(np.random.PCG64(seed)))
