"""What the gates and SWAPs of a pass cost so far: a clock on every site, and the sum of prices.

The cost of a SWAP depends on what came before it on its two sites.

| The two sites end in | The SWAP |
|---|---|
| Nothing, or one block that is the first on both | Is free: the qubits start the other way round |
| One block | Merges in, and costs what it adds: one CZ after a CNOT, none after a general gate |
| A diagonal block, then gates that commute with it | Costs the same: the block moves to join it |
| Anything else, with a spare qubit on one | Is two CNOTs, since that qubit is in |0⟩ |
| Anything else | Is a block of its own |
"""

from cirq_nativeswap._jit import inner
from cirq_nativeswap.routing.sabre.tables import NONE, GateTable, SiteClocks, Sites


@inner
def slot_of(sites: Sites, a: int, b: int) -> int:
    """Returns the index of b among the neighbours of a."""
    slot = 0
    while sites.neighbour[a][slot] != b:
        slot += 1
    return slot


@inner
def is_free(clocks: SiteClocks, a: int, b: int) -> bool:
    """Whether the qubits on two sites could just as well have started on each other's."""
    if clocks.partner[a] == b and clocks.partner[b] == a:
        return clocks.is_first[a] == 1
    return clocks.era[a] == 0 and clocks.era[b] == 0


@inner
def joinable_block(sites: Sites, clocks: SiteClocks, a: int, b: int) -> int:
    """Returns where the block is kept that a SWAP of two sites could merge into, or NONE."""
    slots = len(sites.neighbour[a])
    here = a * slots + slot_of(sites, a, b)
    if clocks.block_era[here] != clocks.era[a]:
        return NONE
    return here if clocks.block_era[b * slots + slot_of(sites, b, a)] == clocks.era[b] else NONE


@inner
def swap_length(sites: Sites, clocks: SiteClocks, a: int, b: int, alone: float) -> float:
    """Returns the length of gates that a SWAP adds, by the table above. It can be negative."""
    if is_free(clocks, a, b):
        return 0.0
    block = joinable_block(sites, clocks, a, b)
    return alone if block == NONE else clocks.block_with_swap[block] - clocks.block_length[block]


@inner
def close(clocks: SiteClocks, site: int) -> None:
    """Notes a gate on a site that nothing merges with or commutes past."""
    clocks.era[site] += 1
    clocks.era_group[site] = clocks.partner[site] = NONE


@inner
def spend(sites: Sites, clocks: SiteClocks, a: int, b: int, length: float, gates: float) -> None:
    """Keeps a pair busy for a length of time, and pays for a length of gates on it."""
    slot, time = slot_of(sites, a, b), clocks.time
    time[a] = time[b] = max(time[a], time[b]) + length * sites.unit_length[a][slot]
    clocks.totals.price += gates * sites.unit_price[a][slot]


@inner
def add_block(
    gates: GateTable,
    sites: Sites,
    clocks: SiteClocks,
    pair: tuple[int, int],
    groups: tuple[int, int],
    length: float,
    with_swap: float,
) -> None:
    """Plays a block, in commuting groups if it is diagonal. A SWAP has `with_swap` 0."""
    a, b = pair
    is_open = clocks.partner[a] == b and clocks.partner[b] == a
    earlier = joinable_block(sites, clocks, a, b) if is_open or with_swap == 0 else NONE
    old = 0.0
    if earlier != NONE:
        old, old_with_swap = clocks.block_length[earlier], clocks.block_with_swap[earlier]
        if with_swap == 0:
            length, with_swap = old_with_swap, old
        elif old_with_swap == 0:
            length, with_swap = with_swap, length
        else:
            with_swap = min(gates.generic, old_with_swap + length)
            length = min(gates.generic, old + length)
        groups = (NONE, NONE)
    # A block that moves on to join a SWAP saves its gates, but not the time that it had.
    spend(sites, clocks, a, b, length - old if is_open else length, length - old)
    if not is_open:
        is_first = clocks.era[a] == 0 and clocks.era[b] == 0
        clocks.is_first[a] = clocks.is_first[b] = 1 if is_first else 0
    for side in range(2):
        site, other = pair[side], pair[1 - side]
        if groups[side] == NONE or groups[side] != clocks.era_group[site]:
            clocks.era[site] += 1
        clocks.era_group[site], clocks.partner[site] = groups[side], other
        here = site * len(sites.neighbour[site]) + slot_of(sites, site, other)
        clocks.block_era[here] = clocks.era[site]
        clocks.block_length[here], clocks.block_with_swap[here] = length, with_swap


@inner
def add_on_row(sites: Sites, clocks: SiteClocks, row: tuple[int, int, int], length: float) -> float:
    """Pays for gates on three sites in a row, at the mean of its pairs, and returns their time."""
    middle = row[1]
    left, right = slot_of(sites, middle, row[0]), slot_of(sites, middle, row[2])
    price, unit = sites.unit_price[middle], sites.unit_length[middle]
    clocks.totals.price += length * (price[left] + price[right]) / 2
    for site in row:
        close(clocks, site)
    return length * (unit[left] + unit[right]) / 2
