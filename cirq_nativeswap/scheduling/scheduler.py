"""The scheduler: from blocks with menus to native steps with the cheapest gaps between them."""

import functools

import numpy as np

from cirq_nativeswap.ir.circuit import BLOCK, BlockCircuit
from cirq_nativeswap.linalg.weyl import Shape
from cirq_nativeswap.scheduling.choices import Choices
from cirq_nativeswap.scheduling.pauli_frames import absorb_flips
from cirq_nativeswap.scheduling.rotation_commuting import Passages, commute_targets, spin
from cirq_nativeswap.scheduling.search import Search
from cirq_nativeswap.synthesis.target import Target

_FEW_NODES = 100


class Scheduler:
    """Schedules one track, with all five symmetries of Hashim et al., section III D."""

    def __init__(self, track: BlockCircuit, target: Target) -> None:
        self._track = track
        self.choices = Choices.of(track, target) if (track.code == BLOCK).any() else None

    @functools.cached_property
    def search(self) -> Search:
        """The search over variants, for a track that has blocks."""
        assert self.choices is not None
        return Search(self.choices)

    def best(self) -> BlockCircuit:
        """Returns the shortest schedule found, and of those the one with the fewest pulses."""
        if self.choices is None:
            return commute_through_native_gates(self._track)
        search = self.search
        tracks = (self.played(choice, search.slack(choice)) for choice in search.finalists)
        if len(self._track.code) > _FEW_NODES:
            return next(tracks)
        # The search's tables are estimates, and in a small circuit one slip decides.
        return min(*tracks, self.without_search(), key=BlockCircuit.cost)

    def without_search(self) -> BlockCircuit:
        """Returns the schedule with the quickest variant of each block, without a search."""
        if self.choices is None:
            return self._track
        return self.played(np.zeros(len(self._track.code), int))

    def played(self, choice: np.ndarray, slack: np.ndarray | None = None) -> BlockCircuit:
        """Returns the steps of a choice of variants. Pulses go to the gaps with more `slack`."""
        choices = self.choices
        assert choices is not None
        track, outlet = choices.track, choices.outlet
        shape = choices.shape[track.node]
        late = np.zeros(len(shape), bool)
        if slack is not None:
            late = slack > slack[track.following[outlet]] + track.pulse_ns / 2
        passages = Passages(shape >= Shape.ZZ, shape == Shape.SWAP, outlet, late)
        before, after = spin(track, *choices.outer_gates(choice), passages)
        return commute_through_native_gates(choices.played(choice, before, after))


def commute_through_native_gates(track: BlockCircuit) -> BlockCircuit:
    """Returns the same steps, with what can pass through them passed to where it costs least."""
    return absorb_flips(commute_targets(track))
