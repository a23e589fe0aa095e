"""A beam search for the CNOTs that bring each of some parities onto a wire. See `_jit` for style.

Every parity is a sum of what some wires hold: its *support*. A CNOT toggles its control in each
support that has its target. A string is played, and forgotten, once its support is one wire.

The *distance* d of a support is a number of CNOTs that would make it one wire: the length of its
minimum spanning tree, in which two wires that are k pairs apart count 2k - 1. Some CNOT always
lowers it. All states in the beam have had equally many CNOTs, and the best have the least

    score = Σ weight · worth(d) + Σ prices of the CNOTs + time_price · Σ (depth + each wire's clock)

The first sum has three kinds of rows. Beside the strings there are the *outputs*, the parities
that the wires must hold in the end, and for each output its *flip*: the wires that change when
that output alone does. A CNOT toggles its target in each flip that has its control. These two kinds
are never forgotten, so they keep the wires' parities short and then lead back to the outputs.

A CNOT must either bring one of the nearest strings nearer, or *tidy*: lower the sum over outputs
and flips, and leave the first of the nearest strings alone. So every string is played in the end.
After that, any CNOT that shortens an output or a flip will do.
"""

from typing import Any, NamedTuple

from cirq_nativeswap._jit import Loop, inner

#: A set of rows is kept as bits, with this many in a word.
WORD = 62
#: The powers of two in a word all differ modulo this prime, which finds a bit's place.
PRIME = 67
_FAR = 1 << 60
_ALLOWED, _IF_TIDY = 1, 2


class Wires(NamedTuple):
    """The wires and their CNOTs. Those with the target t are `first[t]` to `first[t + 1]` - 1.

    `opposite` is the CNOT the other way round, and `apart` counts the pairs between two wires. A
    support's key is the XOR of its wires' `key`. The last arrays are work space: a cache of
    distances by key, and the wires of a spanning tree with their distances from it.
    """

    first: Any
    control: Any
    target: Any
    opposite: Any
    price: Any
    apart: Any
    key: Any
    place_of_bit: Any
    cached_key: Any
    cached_distance: Any
    members: Any
    reach: Any


class Rows(NamedTuple):
    """The rows: strings in the first words, then outputs, then flips.

    Without `tidies`, no CNOT is taken only to tidy. The rest is as above.
    """

    string_words: int
    flips_from: int
    weight: Any
    worth: Any
    tidies: int
    time_price: int
    patience: int


class States(NamedTuple):
    """Two beams, for even and odd steps.

    `holds[state][wire]` are the rows with that wire, and `remainder` is the first sum of the score.
    """

    holds: Any
    key: Any
    distance: Any
    clock: Any
    score: Any
    remainder: Any
    strings_left: Any


class Steps(NamedTuple):
    """The parent and the CNOT of each state after each step, and work space to choose them.

    The candidates are a heap with the worst on top. `status` is indexed by the names below.
    """

    parent: Any
    cnot: Any
    heap_score: Any
    heap_choice: Any
    seen: Any
    marks: Any
    status: Any


#: The steps taken, the states in the beam, the step and state that came nearest to the outputs
#: with no string left, its first sum of the score, and whether the search has ended.
TAKEN, ALIVE, BEST_STEP, BEST_STATE, BEST_REMAINDER, ENDED = range(6)


@inner
def tree_length(wires: Wires, count: int) -> int:
    """Returns the distance of the first so many `members`, by Prim's algorithm."""
    members, reach, total = wires.members, wires.reach, 0
    for i in range(count):
        reach[i] = _FAR
    newest = members[count - 1]
    for left in range(count - 1, 0, -1):
        nearest, apart = 0, wires.apart[newest]
        for i in range(left):
            reach[i] = min(reach[i], apart[members[i]])
            if reach[i] < reach[nearest]:
                nearest = i
        total += 2 * reach[nearest] - 1
        newest = members[nearest]
        members[nearest], reach[nearest] = members[left - 1], reach[left - 1]
    return total


@inner
def _distance(wires: Wires, holds: Any, row: int, key: int, toggled: int) -> int:
    """Returns a row's distance with one wire toggled. `key` is that of the new support."""
    slot = key & (len(wires.cached_key) - 1)
    if wires.cached_key[slot] != key:
        word, shift, count = row // WORD, row % WORD, 0
        for wire in range(len(holds)):
            wires.members[count] = wire
            count += (holds[wire][word] >> shift & 1) ^ (wire == toggled)
        wires.cached_key[slot], wires.cached_distance[slot] = key, tree_length(wires, count)
    return wires.cached_distance[slot]


@inner
def _change(
    wires: Wires,
    rows: Rows,
    states: States,
    state: int,
    cnot: int,
    start: int,
    stop: int,
    plays: bool,
) -> int:
    """Returns what a CNOT adds to the score of some words' rows. If it `plays`, they change."""
    holds, keys, distances = states.holds[state], states.key[state], states.distance[state]
    change = 0
    for word in range(start, stop):
        holder, toggled = wires.target[cnot], wires.control[cnot]
        if word >= rows.flips_from:
            holder, toggled = toggled, holder
        bits, played = holds[holder][word], 0
        while bits:
            bit = bits & -bits
            bits ^= bit
            row = word * WORD + wires.place_of_bit[bit % PRIME]
            key = keys[row] ^ wires.key[toggled]
            distance = _distance(wires, holds, row, key, toggled)
            change += rows.weight[row] * (rows.worth[distance] - rows.worth[distances[row]])
            if plays:
                keys[row], distances[row] = key, distance
                if distance == 0 and word < rows.string_words:
                    played |= bit
                    states.strings_left[state] -= 1
        if plays:
            holds[toggled][word] ^= holds[holder][word]
            holds[holder][word] ^= played
    return change


@inner
def _mark(
    wires: Wires, rows: Rows, states: States, state: int, row: int, marks: Any, mark: int
) -> None:
    """Marks the CNOTs that lower a row's distance, unless they have a mark."""
    holds, key, distance = states.holds[state], states.key[state][row], states.distance[state][row]
    word, shift = row // WORD, row % WORD
    for wire in range(len(holds)):
        if holds[wire][word] >> shift & 1:
            for cnot in range(wires.first[wire], wires.first[wire + 1]):
                other = wires.control[cnot]
                own = cnot if word < rows.flips_from else wires.opposite[cnot]
                if (
                    not marks[own]
                    and _distance(wires, holds, row, key ^ wires.key[other], other) < distance
                ):
                    marks[own] = mark


@inner
def _mark_all(wires: Wires, rows: Rows, states: States, state: int, marks: Any) -> int:
    """Marks the CNOTs that may follow a state. Returns its first nearest string, or else -1."""
    distances, strings, nearest, first = states.distance[state], rows.string_words * WORD, _FAR, -1
    for cnot in range(len(marks)):
        marks[cnot] = 0
    for row in range(strings):
        if 0 < distances[row] < nearest:
            nearest, first = distances[row], row
    for row in range(max(first, 0), strings):
        if distances[row] == nearest:
            _mark(wires, rows, states, state, row, marks, _ALLOWED)
    if first < 0 or rows.tidies:
        for row in range(strings, len(distances)):
            if distances[row]:
                _mark(wires, rows, states, state, row, marks, _ALLOWED if first < 0 else _IF_TIDY)
    return first


@inner
def _offer(steps: Steps, size: int, score: int, choice: int) -> int:
    """Puts a candidate in the heap, unless it is too poor or a repeat. Returns the heap's size.

    The weights are slightly random, so candidates with one score are the same.
    """
    scores, choices, slot = steps.heap_score, steps.heap_choice, score % len(steps.seen)
    stamp = score + steps.status[TAKEN]
    if (size == len(scores) and score >= scores[0]) or (size and steps.seen[slot] == stamp):
        return size
    steps.seen[slot] = stamp
    if size < len(scores):
        at, size = size, size + 1
        while at and scores[(at - 1) // 2] < score:
            above = (at - 1) // 2
            scores[at], choices[at], at = scores[above], choices[above], above
    else:
        at = 0
        while 2 * at + 1 < size:
            below = 2 * at + 1
            if below + 1 < size and scores[below + 1] > scores[below]:
                below += 1
            if scores[below] <= score:
                break
            scores[at], choices[at], at = scores[below], choices[below], below
    scores[at], choices[at] = score, choice
    return size


@inner
def _expand(wires: Wires, rows: Rows, states: States, steps: Steps, state: int, size: int) -> int:
    """Offers each CNOT that may follow a state. Returns the heap's size."""
    marks, holds, clock = steps.marks, states.holds[state], states.clock[state]
    first, latest = _mark_all(wires, rows, states, state, marks), 0
    for wire in range(len(clock)):
        latest = max(latest, clock[wire])
    for cnot in range(len(marks)):
        control, target, must_tidy = (
            wires.control[cnot],
            wires.target[cnot],
            marks[cnot] == _IF_TIDY,
        )
        if not marks[cnot] or (must_tidy and holds[target][first // WORD] >> first % WORD & 1):
            continue
        change = _change(wires, rows, states, state, cnot, rows.string_words, len(holds[0]), False)
        if must_tidy and change >= 0:
            continue
        change += _change(wires, rows, states, state, cnot, 0, rows.string_words, False)
        if first >= 0:
            a, b = clock[control], clock[target]
            delay = len(clock) * max(0, max(a, b) + 1 - latest) + 2 + abs(a - b)
            change += wires.price[cnot] + rows.time_price * delay
        else:  # The way back is hard enough to find without a thought for anything else.
            change += 2 * rows.time_price
        size = _offer(steps, size, states.score[state] + change, state * len(marks) + cnot)
    return size


@inner
def _copy(source: Any, destination: Any) -> None:
    for i in range(len(source)):
        destination[i] = source[i]


@inner
def _follow(wires: Wires, rows: Rows, states: States, parent: int, cnot: int, state: int) -> None:
    """Makes a state that which a CNOT leads to from its parent."""
    for wire in range(len(wires.key)):
        _copy(states.holds[parent][wire], states.holds[state][wire])
    _copy(states.key[parent], states.key[state])
    _copy(states.distance[parent], states.distance[state])
    _copy(states.clock[parent], states.clock[state])
    clock, a, b = states.clock[state], wires.control[cnot], wires.target[cnot]
    clock[a] = clock[b] = max(clock[a], clock[b]) + 1
    states.strings_left[state] = states.strings_left[parent]
    change = _change(wires, rows, states, state, cnot, 0, len(states.holds[state][0]), True)
    states.remainder[state] = states.remainder[parent] + change


@inner
def _start(wires: Wires, rows: Rows, states: States) -> None:
    """Completes state 0 from its `holds` and `key`."""
    for row in range(len(rows.weight)):
        if rows.weight[row]:
            states.distance[0][row] = _distance(wires, states.holds[0], row, states.key[0][row], -1)
            states.remainder[0] += rows.weight[row] * rows.worth[states.distance[0][row]]


@Loop
def advance(wires: Wires, rows: Rows, states: States, steps: Steps) -> int:
    """Takes steps until the search ends or `steps` is full, and returns how many.

    It ends when the wires hold the outputs, or have come no nearer to them for `patience` steps.
    """
    status, width, cnots = steps.status, len(steps.heap_score), len(wires.control)
    if status[TAKEN] == 0:
        _start(wires, rows, states)
    for step in range(len(steps.parent)):
        old, size = status[TAKEN] % 2 * width, 0
        for i in range(status[ALIVE]):
            remainder = states.remainder[old + i]
            if states.strings_left[old + i] == 0 and remainder < status[BEST_REMAINDER]:
                status[BEST_STEP], status[BEST_STATE] = status[TAKEN], i
                status[BEST_REMAINDER] = remainder
        is_stuck = 0 <= status[BEST_STEP] < status[TAKEN] - rows.patience
        if status[BEST_REMAINDER] == 0 or is_stuck:
            status[ENDED] = 1
            return step
        for i in range(status[ALIVE]):
            size = _expand(wires, rows, states, steps, old + i, size)
        for i in range(size):
            parent, cnot = steps.heap_choice[i] // cnots, steps.heap_choice[i] % cnots
            _follow(wires, rows, states, parent, cnot, width - old + i)
            states.score[width - old + i] = steps.heap_score[i]
            steps.parent[step][i], steps.cnot[step][i] = parent - old, cnot
        status[TAKEN] += 1
        status[ALIVE] = size
    return len(steps.parent)
