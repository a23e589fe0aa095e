"""What the gates and SWAPs of a pass cost so far: a clock on every site, and the sum of losses.

The cost of a SWAP depends on what came just before it on its two sites.

| The two sites end in | The SWAP |
|---|---|
| Nothing, or one block that is the first on both | Is free: the qubits start the other way round |
| One block | Merges in, and costs what it adds: one CZ after a CNOT, none after a general gate |
| Anything else | Is a block of its own |
"""

from collections.abc import Sequence

from cirq_nativeswap.routing.sabre.records import Lengths
from cirq_nativeswap.routing.sabre.region import Region
from cirq_nativeswap.routing.sabre.toffoli import Recipe

#: In place of a site's partner: nothing has entangled it yet, or nothing can merge with its last.
_UNUSED, _NO_BLOCK = -2, -1


class Clocks:
    """The time at which each site becomes free, and the loss of all gates so far.

    Args:
        region: The sites.
        lengths: The lengths of a SWAP and of a general block.
        pinned: Whether the qubits must start where they are, so that no SWAP is free.
    """

    def __init__(self, region: Region, lengths: Lengths, pinned: bool) -> None:
        size = len(region.sites)
        self.time = [0.0] * size
        self._gate_loss = 0.0
        self._region, self._lengths = region, lengths
        self._key_time: dict[int, float] = {}
        # Of the last block on each site: its other site, its length, its length with a SWAP
        # merged in, and whether it was the first on both. It is open while both sites end in it.
        self._partner = [_NO_BLOCK if pinned else _UNUSED] * size
        self._length, self._with_swap = [0.0] * size, [0.0] * size
        self._is_first = [False] * size

    def loss(self) -> float:
        """Returns `Σ gates' losses + (the latest clock) · idle loss + readout loss`."""
        idle_loss = max(self.time, default=0.0) * self._region.idle_loss
        return self._gate_loss + idle_loss + self._region.readout_loss

    def swap_is_free(self, a: int, b: int) -> bool:
        """Whether the qubits on two sites could just as well have started on each other's."""
        partner = self._partner
        if partner[a] == b and partner[b] == a:
            return self._is_first[a]
        return partner[a] == partner[b] == _UNUSED

    def swap_length(self, a: int, b: int) -> float:
        """Returns the length that a SWAP would add, by the table above. It can be negative."""
        partner = self._partner
        if partner[a] == b and partner[b] == a:
            return 0.0 if self._is_first[a] else self._with_swap[a] - self._length[a]
        return 0.0 if partner[a] == partner[b] == _UNUSED else self._lengths.swap

    def add_block(self, a: int, b: int, length: float, with_swap: float) -> None:
        """Plays a block, merged into the open one if there is one. A SWAP has `with_swap` 0."""
        partner, added = self._partner, length
        if partner[a] != b or partner[b] != a:
            self._is_first[a] = self._is_first[b] = partner[a] == partner[b] == _UNUSED
            partner[a], partner[b] = b, a
        else:
            old, old_with_swap = self._length[a], self._with_swap[a]
            if not with_swap:  # The new block is a SWAP.
                length, with_swap = old_with_swap, old
            elif not old_with_swap:  # The open block is a SWAP.
                length, with_swap = with_swap, length
            else:
                most = self._lengths.generic
                length, with_swap = min(most, old + length), min(most, old_with_swap + length)
            added = length - old
        self._length[a] = self._length[b] = length
        self._with_swap[a] = self._with_swap[b] = with_swap
        time, (unit_length, unit_loss) = self.time, self._region.couplings[a][b]
        time[a] = time[b] = (time[a] if time[a] > time[b] else time[b]) + added * unit_length
        self._gate_loss += added * unit_loss

    def add_kept(
        self, sites: Sequence[int], keys: Sequence[int], length: float, entangles: bool
    ) -> None:
        """Plays an operation that nothing merges with, once its sites and keys are all free.

        What is inside one on three qubits or more is unknown, so that is charged only its time.
        """
        waits = [self.time[site] for site in sites] + [self._key_time.get(k, 0.0) for k in keys]
        if entangles and len(sites) == 2:
            unit_length, unit_loss = self._region.couplings[sites[0]][sites[1]]
            self._gate_loss += length * unit_loss
            length *= unit_length
        end = max(waits, default=0.0) + length
        self._key_time.update(dict.fromkeys(keys, end))
        for site in sites:
            self.time[site] = end
            # A measurement works on any site, so an unused one stays free to be exchanged.
            if entangles or self._partner[site] != _UNUSED:
                self._partner[site] = _NO_BLOCK

    def add_toffoli(self, row: Sequence[int], recipe: Recipe, is_reversed: bool) -> None:
        """Plays a recipe on three sites in a row, at the mean cost of their two pairs."""
        lead, trail = (recipe.trail, recipe.lead) if is_reversed else (recipe.lead, recipe.trail)
        left, right = (self._region.couplings[row[1]][site] for site in row[::2])
        end = max([self.time[site] - wait for site, wait in zip(row, lead)])
        end += recipe.length * (left.length + right.length) / 2
        self._gate_loss += recipe.length * (left.loss + right.loss) / 2
        for site, rest in zip(row, trail):
            self.time[site], self._partner[site] = end - rest, _NO_BLOCK
