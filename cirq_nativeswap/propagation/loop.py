"""Taking a sum of Pauli strings backwards through blocks. See `_jit.py` for the rules of a loop.

A string has two bits for each wire: 0, 1, 2 or 3 for I, X, Y or Z. Its `key` is the XOR of a random
number for each of its Paulis, by which equal strings find each other.
"""

from typing import Any, NamedTuple

import numpy as np

from cirq_nativeswap._jit import Fields, Loop, inner

WIRES_PER_WORD = 31
#: A new term of this share of the floor is still made, since it may add to one that is there.
_WORTH_MERGING = 0.25
#: Work counts in units of passing over a term that a block leaves alone.
_WORK_OF_BLOCK, _WORK_OF_CHANGE, _WORK_OF_MERGE = 50, 6, 8


class Table(NamedTuple):
    """What each block makes of the 16 strings on its wires. Blocks stand in the order of work.

    The children of string s stand at `16 s`, `16 s + 1` and so on, with the largest first.

    Attributes:
        wires: The two wires of each block.
        children: The string on them that each child is.
        factors: Its coefficient.
        tails: The sum of the sizes of that coefficient and of all smaller ones.
        joins: 1 for each block in which two strings have the same largest child.
        heights: Each block's share of the floor. It falls towards the circuit's start, since a
            term there costs little more work to keep.
        salts: For each wire and Pauli, its part of a key. That of I is 0.
    """

    wires: np.ndarray
    children: np.ndarray
    factors: np.ndarray
    tails: np.ndarray
    joins: np.ndarray
    heights: np.ndarray
    salts: np.ndarray


class Place(Fields):
    """How far the work has come: to which string and block, and with how many terms."""

    string: int
    block: int
    size: int
    work: int


class Terms(NamedTuple):
    """Room for a sum.

    Attributes:
        words: `words[w][t]` holds the Paulis of term t on the w-th group of wires.
        keys: The key of each term.
        coefficients: The coefficient of each.
        touched: The terms that the present block changes or makes.
        slots: A hash table of those, with a power of 2 of slots: twice the most terms.
        in_use: 0 for each wire on which every term is the identity.
    """

    words: np.ndarray
    keys: np.ndarray
    coefficients: np.ndarray
    touched: np.ndarray
    slots: np.ndarray
    in_use: np.ndarray


@Loop
def follow(
    table: Table, terms: Terms, starts: Any, floors: Any, found: Any, place: Any, pause: int
) -> bool:
    """Follows strings one after another. Returns False if the room for terms ran out.

    Args:
        table: The blocks.
        terms: Room to work in.
        starts: A row for each string, with its Pauli on each wire.
        floors: For each string, the size below which a term is dropped.
        found: Gets a row for each string: its mean, and the summed sizes of what it dropped.
        place: A `Place` to go on from. It is kept up to date.
        pause: The work at which to return, even if strings are left.
    """
    while place.string < len(floors):
        sums = found[place.string]
        if place.block == 0:
            _start(table, terms, starts[place.string])
            place.size, sums[0], sums[1] = 1, 0.0, 0.0
            place.work += len(table.wires)
        for block in range(place.block, len(table.wires)):
            a, b = table.wires[block][0], table.wires[block][1]
            if not (terms.in_use[a] or terms.in_use[b]):
                continue
            size, floor = place.size, floors[place.string] * table.heights[block]
            count = _find_touched(terms, size, a, b)
            added, lost = _split(table, terms, block, size, count, _WORTH_MERGING * floor)
            place.work += size + _WORK_OF_BLOCK + _WORK_OF_CHANGE * count
            if added < 0:
                return False
            if added or table.joins[block]:
                _merge(terms, count + added)
                place.work += _WORK_OF_MERGE * (count + added)
            place.size, identity, small = _sweep(terms, size + added, count + added, a, b, floor)
            sums[0] += identity
            sums[1] += lost + small
            if place.work >= pause:
                place.block = block + 1
                return True
        place.string, place.block = place.string + 1, 0
    return True


@inner
def _start(table: Table, terms: Terms, paulis: Any) -> None:
    """Makes one string the first term."""
    for word in range(len(terms.words)):
        terms.words[word][0] = 0
    terms.keys[0], terms.coefficients[0] = 0, 1.0
    for wire in range(len(paulis)):
        terms.in_use[wire] = paulis[wire]
        terms.words[wire // WIRES_PER_WORD][0] |= paulis[wire] << 2 * (wire % WIRES_PER_WORD)
        terms.keys[0] ^= table.salts[wire][paulis[wire]]


@inner
def _find_touched(terms: Terms, size: int, a: int, b: int) -> int:
    """Lists the terms that are not the identity on two wires, and returns how many they are."""
    words_a, mask_a = terms.words[a // WIRES_PER_WORD], 3 << 2 * (a % WIRES_PER_WORD)
    words_b, mask_b = terms.words[b // WIRES_PER_WORD], 3 << 2 * (b % WIRES_PER_WORD)
    touched, count = terms.touched, 0
    for term in range(size):
        touched[count] = term
        count += (words_a[term] & mask_a | words_b[term] & mask_b) != 0
    return count


@inner
def _split(table: Table, terms: Terms, block: int, size: int, count: int, least: float) -> Any:
    """Replaces each touched term by its largest child, and appends those of the size `least` on.

    Returns the number appended, or -1 if there is no room, and the sum of the sizes of the rest.
    """
    a, b = table.wires[block][0], table.wires[block][1]
    words_a, shift_a = terms.words[a // WIRES_PER_WORD], 2 * (a % WIRES_PER_WORD)
    words_b, shift_b = terms.words[b // WIRES_PER_WORD], 2 * (b % WIRES_PER_WORD)
    children, factors, tails = table.children[block], table.factors[block], table.tails[block]
    words, keys, coefficients, touched = terms.words, terms.keys, terms.coefficients, terms.touched
    salts_a, salts_b = table.salts[a], table.salts[b]
    added, lost = 0, 0.0
    for index in range(count):
        parent = touched[index]
        on_a, on_b = words_a[parent] >> shift_a & 3, words_b[parent] >> shift_b & 3
        words_a[parent] ^= on_a << shift_a
        words_b[parent] ^= on_b << shift_b
        key, coefficient = keys[parent] ^ salts_a[on_a] ^ salts_b[on_b], coefficients[parent]
        first = 64 * on_a + 16 * on_b
        last = first
        while last < first + 15 and abs(coefficient * factors[last + 1]) >= least:
            last += 1
        if last < first + 15:
            lost += abs(coefficient) * tails[last + 1]
        if size + added + last - first > len(keys):
            return -1, lost
        for child in range(last, first - 1, -1):
            term = parent
            if child > first:
                term = touched[count + added] = size + added
                added += 1
                for word in range(len(words)):
                    words[word][term] = words[word][parent]
            on_a, on_b = children[child] >> 2, children[child] & 3
            words_a[term] |= on_a << shift_a
            words_b[term] |= on_b << shift_b
            keys[term] = key ^ salts_a[on_a] ^ salts_b[on_b]
            coefficients[term] = coefficient * factors[child]
    return added, lost


@inner
def _merge(terms: Terms, count: int) -> None:
    """Adds each touched term to any earlier one with the same string, and leaves it at 0."""
    words, keys, coefficients, slots = terms.words, terms.keys, terms.coefficients, terms.slots
    length = 2
    while length < 3 * count and length < len(slots):
        length *= 2
    for slot in range(length):
        slots[slot] = -1
    for index in range(count):
        term = terms.touched[index]
        slot = keys[term] & (length - 1)
        while slots[slot] >= 0 and keys[slots[slot]] != keys[term]:
            slot = (slot + 1) & (length - 1)
        other = slots[slot]
        if other < 0:
            slots[slot] = term
            continue
        difference = 0
        for word in range(len(words)):
            difference |= words[word][term] ^ words[word][other]
        if not difference:
            coefficients[other] += coefficients[term]
            coefficients[term] = 0.0


@inner
def _sweep(terms: Terms, size: int, count: int, a: int, b: int, floor: float) -> Any:
    """Takes out the touched terms that are the identity or are below the floor.

    Returns the number of terms left, the identity's coefficient, and the sum of the small sizes.
    """
    words, keys, coefficients = terms.words, terms.keys, terms.coefficients
    words_a, words_b = words[a // WIRES_PER_WORD], words[b // WIRES_PER_WORD]
    identity, small, seen_a, seen_b = 0.0, 0.0, 0, 0
    for index in range(count - 1, -1, -1):
        term = terms.touched[index]
        paulis = keys[term]
        if not paulis:
            for word in range(len(words)):
                paulis |= words[word][term]
        if not paulis:
            identity += coefficients[term]
        elif abs(coefficients[term]) < floor:
            small += abs(coefficients[term])
        else:
            seen_a, seen_b = seen_a | words_a[term], seen_b | words_b[term]
            continue
        size -= 1
        keys[term], coefficients[term] = keys[size], coefficients[size]
        for word in range(len(words)):
            words[word][term] = words[word][size]
    terms.in_use[a] = seen_a >> 2 * (a % WIRES_PER_WORD) & 3
    terms.in_use[b] = seen_b >> 2 * (b % WIRES_PER_WORD) & 3
    return size, identity, small
