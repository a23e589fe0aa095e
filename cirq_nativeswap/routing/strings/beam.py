"""A beam search for the moves that bring each of some Pauli strings onto one wire.

`frames` says what a move is, and `_jit` explains the style. The wires on which a string is not the
identity are its *support*. A move on two wires toggles at most one of them in a support: the string
must anticommute with the move on the other wire, the *holder*, and have the move's Pauli or none on
the toggled one. A string is played, and forgotten, once its support is one wire and it is *free*.

Some strings are *pending*, and a string is not free while one that it waits for is. If the order is
kept, all are pending from the start. Otherwise strings may come in groups that must act as one.
Whenever none is pending, the nearest group becomes so. Those of the other groups are not free.

The *distance* d of a support is a number of moves that would make it one wire: the length of its
minimum spanning tree, in which two wires that are k pairs apart count 2k - 1. Some move always
lowers it. All states in the beam have had equally many moves, and the best have the least

    score = Σ weight · worth(d) + Σ prices of the moves + time_price · Σ (depth + each wire's clock)

A pending group's worth rises more steeply, since it must be finished before another can start.
The first sum has two kinds of rows. Beside the strings there are the *outputs*, which must become
each qubit's Z and X in the end. They are never forgotten, so they keep the frame simple and then
lead back out of it.

A move must either bring one of the nearest free strings nearer, or *tidy*: lower the sum over the
outputs, and leave the first of those strings alone. So every string is played in the end. After
that, any move that shortens an output will do.
"""

from typing import Any, NamedTuple

from cirq_nativeswap._jit import Fields, Loop, inner

#: A set of rows is kept as bits, with this many in a word.
WORD = 62
#: The powers of two in a word all differ modulo this prime, which finds a bit's place.
PRIME = 67
FAR = 1 << 60
_IF_TIDY, _ALLOWED = 1, 2
_STRINGS, _OUTPUTS = 0, 1


class Wires(NamedTuple):
    """The wires and their moves. A *link* is a pair, taken from a holder to a toggled wire.

    Attributes:
        first: The links from the holder h are `first[h]` to `first[h + 1]` - 1.
        holder, toggled, opposite, price: For each link its wires, its reverse and its extra price.
        move: `move[link][p][q]` has p on the holder and q on the other. It is -1 if not allowed.
        link, p, q: The same for each move.
        apart: The number of pairs between two wires.
        key: A support's key is the XOR of those of its wires.
        place_of_bit: Leads from a power of two, modulo `PRIME`, to its exponent.
        cached_key, cached_distance: A cache of distances.
        members, reach: Work space: the wires of a spanning tree, and their distances from it.
    """

    first: Any
    holder: Any
    toggled: Any
    opposite: Any
    price: Any
    move: Any
    link: Any
    p: Any
    q: Any
    apart: Any
    key: Any
    place_of_bit: Any
    cached_key: Any
    cached_distance: Any
    members: Any
    reach: Any


class Rows(NamedTuple):
    """The rows: strings in the first `string_words` words, and then outputs.

    Attributes:
        weight, worth, time_price: As in the score.
        urgency: What each unit of distance adds to the worth of a string of a pending group.
        waiting: The worth of a string that is on one wire, but not free.
        waits_for: For each string, those that it waits for.
        group_start, group_stop: For each string, the range of its group.
        has_groups: 1 if any group has more than one string.
        haste: How much farther a group counts for each layer by which its wires are late.
        tidies: 0 if no move is taken only to tidy.
        patience: The search ends after so many steps that come no nearer to the outputs.
    """

    string_words: int
    weight: Any
    worth: Any
    time_price: int
    urgency: int
    waiting: int
    waits_for: Any
    group_start: Any
    group_stop: Any
    has_groups: int
    haste: float
    tidies: int
    patience: int


class Tally(Fields):
    """A state's first sum of the score, the rest of its score, and two counts."""

    remainder: int
    paid: int
    moves: int
    strings_left: int


class States(NamedTuple):
    """Two beams, for even and odd steps.

    `x[state][wire]` are the rows with X or Y on that wire, and `z` likewise. The unused rows of a
    word have the `distance` -1. So has a played string, less its *turn*: the moves before it times
    the number of strings, plus the strings before it.
    """

    x: Any
    z: Any
    pending: Any
    key: Any
    distance: Any
    clock: Any
    tally: Any


class BeamStatus(Fields):
    """How far the search is.

    Of the states with no string left, `best_state` of `best_step` came nearest to the outputs.
    `expanded` counts the states whose moves were tried.
    """

    taken: int
    alive: int
    expanded: int
    best_step: int
    best_state: int
    best_remainder: int
    has_ended: int


class Steps(NamedTuple):
    """The parent and the move of each state after each step, and work space to choose them.

    The candidates are a heap with the worst on top. `toggling` is described at `_toggling`, and its
    entries hold for the state at which `status.expanded` had the value in `toggling_of`.
    `best_distance` is a copy of the best state's `distance`.
    """

    parent: Any
    move: Any
    heap_score: Any
    heap_choice: Any
    seen: Any
    marks: Any
    toggling: Any
    toggling_of: Any
    best_distance: Any
    status: Any


@inner
def tree_length(wires: Wires, count: int) -> int:
    """Returns the distance of the first so many `members`, by Prim's algorithm."""
    members, reach, total = wires.members, wires.reach, 0
    for i in range(count):
        reach[i] = FAR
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
def _distance(wires: Wires, x: Any, z: Any, row: int, key: int, toggled: int) -> int:
    """Returns a row's distance with one wire toggled, or none. `key` is that of the new support."""
    slot = key & (len(wires.cached_key) - 1)
    if wires.cached_key[slot] != key:
        word, shift, count = row // WORD, row % WORD, 0
        for wire in range(len(x)):
            wires.members[count] = wire
            count += ((x[wire][word] | z[wire][word]) >> shift & 1) ^ (wire == toggled)
        wires.cached_key[slot], wires.cached_distance[slot] = key, tree_length(wires, count)
    return wires.cached_distance[slot]


@inner
def _pauli(x: Any, z: Any, wire: int, row: int) -> int:
    word, shift = row // WORD, row % WORD
    return (x[wire][word] >> shift & 1) | (z[wire][word] >> shift & 1) << 1


@inner
def _is_free(rows: Rows, pending: Any, string: int) -> bool:
    if rows.has_groups and pending[string // WORD] >> string % WORD & 1:
        return True
    if rows.group_stop[string] - rows.group_start[string] > 1:
        return False
    for word in range(len(rows.waits_for[string])):
        if rows.waits_for[string][word] & pending[word]:
            return False
    return True


@inner
def _toggling(
    wires: Wires, rows: Rows, states: States, state: int, link: int, p: int, part: int, table: Any
) -> None:
    """Sums what toggling a link's second wire would add to the score, for the strings or outputs.

    Only rows with the Pauli p on the holder count. `table[q]` is for those with q on the other.
    """
    x, z, keys, distances = (
        states.x[state],
        states.z[state],
        states.key[state],
        states.distance[state],
    )
    holder, toggled = wires.holder[link], wires.toggled[link]
    for q in range(4):
        table[q] = 0
    floor = 0 if part == _OUTPUTS else rows.waiting
    for word in range(part * rows.string_words, len(x[0]) if part else rows.string_words):
        bits = (x[holder][word] ^ (p & 1) - 1) & (z[holder][word] ^ (p >> 1) - 1)
        urgent = states.pending[state][word]
        while bits:
            bit = bits & -bits
            bits ^= bit
            shift = wires.place_of_bit[bit % PRIME]
            row = word * WORD + shift
            distance = _distance(wires, x, z, row, keys[row] ^ wires.key[toggled], toggled)
            worth = rows.worth[distance]
            if not distance and floor and not _is_free(rows, states.pending[state], row):
                worth = floor
            q = (x[toggled][word] >> shift & 1) | (z[toggled][word] >> shift & 1) << 1
            worth += (urgent >> shift & 1) * rows.urgency * (distance - distances[row])
            table[q] += rows.weight[row] * (worth - max(floor, rows.worth[distances[row]]))


@inner
def _change(
    wires: Wires, rows: Rows, states: States, steps: Steps, state: int, move: int, part: int
) -> int:
    """Returns what a move adds to the score of the strings or of the outputs."""
    link, near, far, change = wires.link[move], wires.p[move], wires.q[move], 0
    for _ in range(2):
        for p in range(1, 4):
            if p != near:
                entry = (2 * link + part) * 4 + p
                table = steps.toggling[entry]
                if steps.toggling_of[entry] != steps.status.expanded:
                    steps.toggling_of[entry] = steps.status.expanded
                    _toggling(wires, rows, states, state, link, p, part, table)
                change += table[0] + table[far]
        link, near, far = wires.opposite[link], far, near
    return change


@inner
def _mark(wires: Wires, states: States, state: int, row: int, marks: Any, mark: int) -> None:
    """Marks the moves that lower a row's distance, unless they have a greater mark."""
    x, z, key = states.x[state], states.z[state], states.key[state][row]
    for holder in range(len(x)):
        held = _pauli(x, z, holder, row)
        if not held:
            continue
        for link in range(wires.first[holder], wires.first[holder + 1]):
            toggled = wires.toggled[link]
            distance = _distance(wires, x, z, row, key ^ wires.key[toggled], toggled)
            if distance < states.distance[state][row]:
                other = _pauli(x, z, toggled, row)
                for p in range(1, 4):
                    for q in range(1, 4):
                        move = wires.move[link][p][q]
                        if p != held and (q == other or not other) and move >= 0:
                            marks[move] = max(marks[move], mark)


@inner
def _mark_all(wires: Wires, rows: Rows, states: States, state: int, marks: Any) -> int:
    """Marks the moves that may follow a state. Returns its first nearest free string, or -1."""
    distances, pending = states.distance[state], states.pending[state]
    strings, nearest, first = rows.string_words * WORD, FAR, -1
    for move in range(len(marks)):
        marks[move] = 0
    for row in range(strings):
        if 0 < distances[row] < nearest and _is_free(rows, pending, row):
            nearest, first = distances[row], row
    for row in range(max(first, 0), strings):
        if distances[row] == nearest and _is_free(rows, pending, row):
            _mark(wires, states, state, row, marks, _ALLOWED)
    if first < 0 or rows.tidies:
        for row in range(strings, len(distances)):
            if distances[row] > 0:
                _mark(wires, states, state, row, marks, _ALLOWED if first < 0 else _IF_TIDY)
    return first


@inner
def _offer(steps: Steps, size: int, score: int, choice: int) -> int:
    """Puts a candidate in the heap, unless it is too poor or a repeat. Returns the heap's size.

    The weights are slightly random, so candidates with one score are the same.
    """
    scores, choices, slot = steps.heap_score, steps.heap_choice, score % len(steps.seen)
    stamp = score + steps.status.taken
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
def _price(wires: Wires, rows: Rows, states: States, state: int, move: int, latest: int) -> int:
    """Returns what a move adds to the score besides the rows. `latest` is the state's depth."""
    if not states.tally[state].strings_left:  # The way back is hard enough to find as it is.
        return 2 * rows.time_price
    link, clock = wires.link[move], states.clock[state]
    a, b = clock[wires.holder[link]], clock[wires.toggled[link]]
    delay = len(clock) * max(0, max(a, b) + 1 - latest) + 2 + abs(a - b)
    return wires.price[link] + rows.time_price * delay


@inner
def _depth(clock: Any) -> int:
    latest = 0
    for wire in range(len(clock)):
        latest = max(latest, clock[wire])
    return latest


@inner
def _expand(wires: Wires, rows: Rows, states: States, steps: Steps, state: int, size: int) -> int:
    """Offers each move that may follow a state. Returns the heap's size."""
    marks, x, z, tally = steps.marks, states.x[state], states.z[state], states.tally[state]
    first, latest = _mark_all(wires, rows, states, state, marks), _depth(states.clock[state])
    steps.status.expanded += 1
    for move in range(len(marks)):
        if not marks[move]:
            continue
        link, must_tidy = wires.link[move], marks[move] == _IF_TIDY
        if must_tidy:
            p, q = _pauli(x, z, wires.holder[link], first), _pauli(x, z, wires.toggled[link], first)
            if (p and p != wires.p[move]) or (q and q != wires.q[move]):
                continue
        change = _change(wires, rows, states, steps, state, move, _OUTPUTS)
        if must_tidy and change >= 0:
            continue
        change += _change(wires, rows, states, steps, state, move, _STRINGS)
        change += _price(wires, rows, states, state, move, latest)
        size = _offer(steps, size, tally.remainder + tally.paid + change, state * len(marks) + move)
    return size


@inner
def _copy(source: Any, destination: Any) -> None:
    for i in range(len(source)):
        destination[i] = source[i]


@inner
def _play(rows: Rows, states: States, state: int) -> None:
    """Plays the strings that are on one wire and free, always the first of them next."""
    distances, pending, tally = states.distance[state], states.pending[state], states.tally[state]
    x, z, row = states.x[state], states.z[state], 0
    while row < rows.string_words * WORD:
        if distances[row] or not _is_free(rows, pending, row):
            row += 1
            continue
        count = len(rows.group_stop)
        distances[row] = -1 - (tally.moves * count + count - tally.strings_left)
        tally.strings_left -= 1
        tally.remainder -= rows.weight[row] * rows.waiting
        word, others = row // WORD, ~(1 << row % WORD)
        pending[word] &= others
        for wire in range(len(x)):
            x[wire][word] &= others
            z[wire][word] &= others
        row = 0


@inner
def _term(rows: Rows, states: States, state: int, row: int) -> int:
    """Returns a row's part in the first sum of the score."""
    distance = states.distance[state][row]
    worth = max(rows.worth[distance], rows.waiting if row < rows.string_words * WORD else 0)
    is_urgent = states.pending[state][row // WORD] >> row % WORD & 1
    return rows.weight[row] * (worth + is_urgent * rows.urgency * distance)


@inner
def _open_nearest(rows: Rows, states: States, state: int) -> bool:
    """If none is pending, makes the group with the least mean distance so, and says whether.

    A string on its own is free as it is, so nothing changes while such a one is the nearest.
    """
    distances, pending, clock = states.distance[state], states.pending[state], states.clock[state]
    for word in range(rows.string_words):
        if pending[word]:
            return False
    start, nearest, least = 0, -1, float(FAR)
    while start < len(rows.group_stop):
        stop, total = rows.group_stop[start], 0
        if distances[start] >= 0:
            for row in range(start, stop):
                total += distances[row]
            mean = total / (stop - start)
            if mean < least:
                latest = 0
                for wire in range(len(clock)):
                    if _pauli(states.x[state], states.z[state], wire, start):
                        latest = max(latest, clock[wire])
                mean += rows.haste * latest
            if mean < least:
                nearest, least = start, mean
        start = stop
    if nearest < 0 or rows.group_stop[nearest] == nearest + 1:
        return False
    for row in range(nearest, rows.group_stop[nearest]):
        pending[row // WORD] |= 1 << row % WORD
        states.tally[state].remainder += rows.weight[row] * rows.urgency * distances[row]
    return True


@inner
def _follow(wires: Wires, rows: Rows, states: States, parent: int, move: int, state: int) -> None:
    """Makes a state that which a move leads to from its parent."""
    x, z, keys, distances = (
        states.x[state],
        states.z[state],
        states.key[state],
        states.distance[state],
    )
    for wire in range(len(x)):
        _copy(states.x[parent][wire], x[wire])
        _copy(states.z[parent][wire], z[wire])
    _copy(states.pending[parent], states.pending[state])
    _copy(states.key[parent], keys)
    _copy(states.distance[parent], distances)
    _copy(states.clock[parent], states.clock[state])
    clock, tally, before = states.clock[state], states.tally[state], states.tally[parent]
    tally.paid = before.paid + _price(wires, rows, states, parent, move, _depth(clock))
    tally.remainder, tally.strings_left = before.remainder, before.strings_left
    tally.moves = before.moves + 1
    link, p, q = wires.link[move], wires.p[move], wires.q[move]
    a, b = wires.holder[link], wires.toggled[link]
    clock[a] = clock[b] = max(clock[a], clock[b]) + 1
    has_arrival = False
    for word in range(len(x[0])):
        on_a, on_b = x[a][word] | z[a][word], x[b][word] | z[b][word]
        from_a = (x[a][word] & -(p >> 1)) ^ (z[a][word] & -(p & 1))
        from_b = (x[b][word] & -(q >> 1)) ^ (z[b][word] & -(q & 1))
        x[a][word] ^= from_b & -(p & 1)
        z[a][word] ^= from_b & -(p >> 1)
        x[b][word] ^= from_a & -(q & 1)
        z[b][word] ^= from_a & -(q >> 1)
        toggles_a = on_a ^ (x[a][word] | z[a][word])
        bits = toggles_a | on_b ^ (x[b][word] | z[b][word])
        while bits:
            bit = bits & -bits
            bits ^= bit
            row = word * WORD + wires.place_of_bit[bit % PRIME]
            keys[row] ^= wires.key[a if bit & toggles_a else b]
            tally.remainder -= _term(rows, states, state, row)
            distances[row] = _distance(wires, x, z, row, keys[row], -1)
            tally.remainder += _term(rows, states, state, row)
            has_arrival = has_arrival or (word < rows.string_words and distances[row] == 0)
    if has_arrival:
        _play(rows, states, state)
        while rows.has_groups and _open_nearest(rows, states, state):
            _play(rows, states, state)


@inner
def _start(wires: Wires, rows: Rows, states: States, state: int) -> None:
    """Completes the first state from its Paulis and keys."""
    x, z, distances = states.x[state], states.z[state], states.distance[state]
    for row in range(len(rows.weight)):
        distances[row] = -1
        if rows.weight[row]:
            distances[row] = _distance(wires, x, z, row, states.key[state][row], -1)
            states.tally[state].remainder += _term(rows, states, state, row)
    _play(rows, states, state)
    while rows.has_groups and _open_nearest(rows, states, state):
        _play(rows, states, state)


@Loop
def advance(wires: Wires, rows: Rows, states: States, steps: Steps) -> int:
    """Takes steps until the search ends or `steps` is full, and returns how many.

    It ends when the outputs are on single wires, or have come no nearer for `patience` steps.
    """
    status, width, moves = steps.status, len(steps.heap_score), len(wires.link)
    if status.taken == 0:
        _start(wires, rows, states, status.taken)
    for step in range(len(steps.parent)):
        old, size = status.taken % 2 * width, 0
        for i in range(status.alive):
            tally = states.tally[old + i]
            if tally.strings_left == 0 and tally.remainder < status.best_remainder:
                status.best_step, status.best_state = status.taken, i
                status.best_remainder = tally.remainder
                _copy(states.distance[old + i], steps.best_distance)
        if status.best_remainder == 0 or 0 <= status.best_step < status.taken - rows.patience:
            status.has_ended = 1
            return step
        for i in range(status.alive):
            size = _expand(wires, rows, states, steps, old + i, size)
        for i in range(size):
            parent, move = steps.heap_choice[i] // moves, steps.heap_choice[i] % moves
            _follow(wires, rows, states, parent, move, width - old + i)
            steps.parent[step][i], steps.move[step][i] = parent - old, move
        status.taken += 1
        status.alive = size
    return len(steps.parent)
