"""A device as plain tables, for the searches. Losses are -log(fidelity), so that they add."""

import functools
import itertools
import math
from collections.abc import Iterable, Sequence

import networkx as nx

from cirq_nativeswap.devices.device import NativeDevice


def loss(error: float) -> float:
    """Returns -log(1 - error), kept finite."""
    return -math.log(max(1 - error, 1e-9))


class Chip:
    """The working pairs of a device and their costs. Site i is the device's i-th qubit.

    A pair is judged by its best entangler, with one pulse on each qubit.
    """

    def __init__(self, device: NativeDevice) -> None:
        self.qubits = tuple(device.qubits)
        self.site = {qubit: i for i, qubit in enumerate(self.qubits)}
        calibrations = list(device.qubits.values())
        self.readout_loss = [
            loss((q.readout_error_0 + q.readout_error_1) / 2) for q in calibrations
        ]
        self.pulse_loss = [loss(q.pulse_error) for q in calibrations]
        self.idle_loss_per_ns = [loss(1 - q.idle_fidelity(1.0)) for q in calibrations]
        self.pair_loss: dict[tuple[int, int], float] = {}
        self.pair_ns: dict[tuple[int, int], float] = {}
        self.graph = nx.empty_graph(len(calibrations))
        for pair in device.pairs:
            if gates := device.entanglers(*pair).values():
                a, b = self.site[pair[0]], self.site[pair[1]]
                error, duration = min((gate.error, gate.duration_ns) for gate in gates)
                # The small term lets speed decide where a calibration gives no errors.
                total = loss(error) + self.pulse_loss[a] + self.pulse_loss[b] + 1e-9 * duration
                self.pair_loss[a, b] = self.pair_loss[b, a] = total
                self.pair_ns[a, b] = self.pair_ns[b, a] = duration
                self.graph.add_edge(a, b)
        self.neighbours = [sorted(self.graph[site]) for site in range(len(calibrations))]

    @functools.cached_property
    def has_triangle(self) -> bool:
        """Whether any three sites are all coupled to each other."""
        return any(nx.triangles(self.graph).values())

    def spare_sites(self, used: Iterable[int], count: int) -> list[int]:
        """Returns the best unused sites for spins that meet no other."""
        free = sorted(set(range(len(self.qubits))).difference(used))
        return sorted(free, key=lambda s: self.readout_loss[s] + 3 * self.pulse_loss[s])[:count]

    def profile(self, line: Sequence[int]) -> list[float]:
        """Returns the losses along a line, which tell whether its direction matters."""
        pairs = [self.pair_loss[pair] for pair in itertools.pairwise(line)]
        return pairs + [self.readout_loss[s] + self.idle_loss_per_ns[s] for s in line]


@functools.lru_cache(maxsize=8)
def _cached(device: NativeDevice) -> Chip:
    return Chip(device)


def chip_of(device: NativeDevice) -> Chip:
    """Returns the tables of a device."""
    if not isinstance(device, NativeDevice):
        raise TypeError(f"device must be a cirq_nativeswap device. Got {type(device).__name__}.")
    return _cached(device)
