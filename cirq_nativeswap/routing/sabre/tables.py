"""The arrays on which the search runs, so that Numba can compile it (see `_jit`).

A list of lists is stored flat: list i of `x` is `x[x_start[i]:x_start[i + 1]]`.
"""

from typing import NamedTuple

import numpy as np

from cirq_nativeswap._jit import Fields

#: The kinds of gate. A diagonal block can be bridged, and can commute on to meet a SWAP.
BLOCK, DIAGONAL, TOFFOLI, KEPT = range(4)
#: The most of each qubit's coming gates that a pass looks at.
MAX_WINDOW = 8
#: In place of a gate, a site or a recipe: there is none.
NONE = -1


class Policy(NamedTuple):
    """The weights with which a pass decides. `sabre_pass` has the formulas that they enter.

    Attributes:
        decay: λ. A gate one level further on counts exp(-λ) as much.
        window: W, the number of each qubit's coming gates that count.
        time: α, the weight of the time at which a SWAP would end.
        price: β, the weight of what it costs.
        merge: μ, the gain that a SWAP must bring to be merged into a block at once.
        soonest: η, how far a gate that can start sooner goes before a more urgent one.
        bridge: κ, the factor on a bridge's gain.
        noise: ν, the size of the random terms.
    """

    decay: float = 0.7
    window: float = 4
    time: float = 1.0
    price: float = 0.5
    merge: float = 1e6
    soonest: float = 100.0
    bridge: float = 0.0
    noise: float = 0.0


class RecipeRow(Fields):
    """The fields of a `toffoli.Recipe` that the search reads."""

    order: tuple[int, int, int]
    lead: tuple[float, float, float]
    trail: tuple[float, float, float]
    length: float


class Counts(Fields):
    """The numbers of gates that a pass has played, and of actions that it has taken."""

    played: int
    actions: int


class Totals(Fields):
    """The price of all that a pass has played, and the length of the circuit's gates among it."""

    price: float
    circuit_length: float


class Status(Fields):
    """The direction (1 or -1), the queue's size, the work done, and the level of weight 1."""

    direction: int
    queued: int
    work: int
    base_level: float


class ScoredSwap(Fields):
    """A SWAP of the sites a and b, or if `gate` is not NONE, that gate bridged across b."""

    a: int
    b: int
    gate: int
    score: float


class LoggedAction(Fields):
    """A `records.RoutingAction`, with NONE for whatever it lacks, and its recipe by number."""

    gate: int
    qubits: tuple[int, int, int]
    recipe: int


class GateTable(NamedTuple):
    """The circuit. Lengths are in CZ blocks.

    Attributes:
        size: The number of qubits. Higher numbers are spare qubits.
        kind: For each gate, its kind.
        wire_start: Starts the lists of `wire` and `wire_group`.
        wire: For each gate, its qubits and then its measurement keys.
        wire_group: For each of those, the number of the gate's commuting group there.
        width: For each gate, its number of qubits.
        coupled: For each gate, that number if its qubits must be connected, or else 0.
        group_start: Starts the lists of `member`.
        member: For each group, its gates.
        first_group: For each wire, its first group. They are numbered wire by wire, in order.
        length: For each gate, its length.
        with_swap: For each block, its length once a SWAP has merged into it.
        bridge: For each gate, what playing it across another qubit adds, or 0 if it cannot be.
        recipes: For each Toffoli, where its recipes start and stop: on a row, then on a triangle.
        recipe: The `RecipeRow` of each recipe.
        first_zero: Spare qubits from this number on are known to be in |0⟩.
        swap: The length of a SWAP alone.
        move: That of a SWAP with a qubit in |0⟩, which takes only two CNOTs.
        generic: That of a general two-qubit unitary, which no merged block exceeds.
    """

    size: int
    kind: np.ndarray
    wire_start: np.ndarray
    wire: np.ndarray
    wire_group: np.ndarray
    width: np.ndarray
    coupled: np.ndarray
    group_start: np.ndarray
    member: np.ndarray
    first_group: np.ndarray
    length: np.ndarray
    with_swap: np.ndarray
    bridge: np.ndarray
    recipes: np.ndarray
    recipe: np.ndarray
    first_zero: int
    swap: float
    move: float
    generic: float


class View(NamedTuple):
    """The circuit as seen from one end, with one way of giving levels (see `Urgency`).

    The search holds all six at once, with a further index in front of the last four arrays.

    Attributes:
        meeting_start: Starts the lists of `gate` and `partner`.
        level: For each gate, its level.
        tail: For each gate, the levels that follow it on the longest path.
        gate: For each qubit, the gates that it has with a partner, by rising level.
        partner: The partner in each of those. A Toffoli is listed twice, once with each.
    """

    meeting_start: np.ndarray
    level: np.ndarray
    tail: np.ndarray
    gate: np.ndarray
    partner: np.ndarray


class Sites(NamedTuple):
    """A region of the chip. Prices are losses, in those of a CZ block on the typical pair.

    Attributes:
        degree: For each site, its number of neighbours.
        neighbour: For each site, its neighbours. The index among them is called a *slot*.
        unit_length: For each site and slot, the length of a CZ block on that pair.
        unit_price: Likewise its price.
        distance: d(a, b), the number of pairs on the shortest way between each two sites.
        far: For each distance, what it counts for in a gain.
        readout_price: For each site, the price of reading it.
        decay_price: For each site, the price of its decay during a unit of time.
        time_price: The price of a unit of time, whichever sites are in use.
        is_fixed: 1 if every qubit must stay where it is.
        is_pinned: 1 if the qubits must start exactly where they are put.
    """

    degree: np.ndarray
    neighbour: np.ndarray
    unit_length: np.ndarray
    unit_price: np.ndarray
    distance: np.ndarray
    far: np.ndarray
    readout_price: np.ndarray
    decay_price: np.ndarray
    time_price: float
    is_fixed: int
    is_pinned: int


class Front(NamedTuple):
    """How far a pass has got.

    Attributes:
        counts: What the pass has done.
        start: For each qubit, the site on which it started.
        site_of: For each qubit, its site now.
        qubit_on: For each site, its qubit.
        group: For each wire, its present commuting group.
        left: For each wire, the gates of that group that are unplayed.
        waits: For each gate, on how many wires its group has yet to come, or NONE once played.
        ready: For each qubit, its number of ready gates.
        head: For each qubit, its first unplayed meeting in the view.
    """

    counts: Counts
    start: np.ndarray
    site_of: np.ndarray
    qubit_on: np.ndarray
    group: np.ndarray
    left: np.ndarray
    waits: np.ndarray
    ready: np.ndarray
    head: np.ndarray


class SiteClocks(NamedTuple):
    """What a pass has cost so far.

    Attributes:
        totals: The sums over all sites.
        time: For each site, when it becomes free.
        key_time: For each wire that is a measurement key, when its result is known.
        era: For each site, a number that rises whenever a gate on it does not commute with those
            before. It is 0 while nothing has entangled the site.
        era_group: For each site, the commuting group of that era, or NONE.
        partner: For each site, the other site of its last gate if that is a block, or NONE.
        is_first: For each site, 1 if that block was the first gate on both.
        block_era: For each site and slot, flat, the site's era after the last block on that pair.
        block_length: Likewise that block's length.
        block_with_swap: Likewise its length once a SWAP has merged into it.
    """

    totals: Totals
    time: np.ndarray
    key_time: np.ndarray
    era: np.ndarray
    era_group: np.ndarray
    partner: np.ndarray
    is_first: np.ndarray
    block_era: np.ndarray
    block_length: np.ndarray
    block_with_swap: np.ndarray


class Scratch(NamedTuple):
    """What a pass works out afresh whenever it goes on, and its record.

    Attributes:
        random: The state of the random numbers.
        status: Its single numbers.
        window_size: For each qubit, how many coming gates its window holds.
        window_partner: For each qubit, the partners in those.
        window_weight: For each qubit, their weights.
        window_gate: For each qubit, the gates themselves.
        queue: A heap of the ready gates whose qubits are together.
        rank: For each gate, its rank in the queue.
        is_queued: For each gate, 1 while it is in the queue.
        options: The `ScoredSwap` of each SWAP and bridge that step 3 weighs.
        moved: For each site, the work done when step 3 last moved it.
        log: The `LoggedAction` of each action, as far as there is room.
    """

    random: np.ndarray
    status: Status
    window_size: np.ndarray
    window_partner: np.ndarray
    window_weight: np.ndarray
    window_gate: np.ndarray
    queue: np.ndarray
    rank: np.ndarray
    is_queued: np.ndarray
    options: np.ndarray
    moved: np.ndarray
    log: np.ndarray


def whole(*shape: int) -> np.ndarray:
    """Returns an array of whole numbers, all 0."""
    return np.zeros(shape, np.int64)


def room_for_passes(gates: GateTable, sites: Sites, passes: int) -> tuple[tuple, tuple]:
    """Returns the arrays of `Front` and those of `SiteClocks`, each with a row for every pass."""
    size, slots = len(sites.degree), sites.neighbour.size
    count, wires = len(gates.kind), len(gates.first_group) - 1
    fronts = (whole(passes, n) for n in (size, size, size, wires, wires, count, size, size))
    clocks = (
        *(np.zeros((passes, n)) for n in (size, wires)),
        *(whole(passes, n) for n in (size, size, size, size, slots)),
        *np.zeros((2, passes, slots)),
    )
    return tuple(fronts), clocks


def empty_scratch(gates: GateTable, sites: Sites, log: int) -> Scratch:
    """Returns room for one pass at a time, with a log of so many actions."""
    size, count = len(sites.degree), len(gates.kind)
    return Scratch(
        random=whole(1),
        status=Status.zeros(1)[0],
        window_size=whole(size),
        window_partner=whole(size, MAX_WINDOW),
        window_weight=np.zeros((size, MAX_WINDOW)),
        window_gate=whole(size, MAX_WINDOW),
        queue=whole(count),
        rank=np.zeros(count),
        is_queued=whole(count),
        options=ScoredSwap.zeros(2 * sites.neighbour.size + 1),
        moved=whole(size),
        log=LoggedAction.zeros(log),
    )
