"""A one-qubit gate with many controls, as gates on at most three qubits.

In its eigenbasis such a gate is a *phase*: `e^{iπt}` on the one state in which m qubits are all 1.
What that takes depends on whether another qubit can be borrowed, and given back as it was:

- 6m - 11 CNOTs with an ancilla in |0⟩, which is *clean*;
- 12m - 28 with one in any state, which is *dirty*, if t = 1 as for X and Z;
- otherwise about 6m².

More ancillas would allow a tree of less depth, but on heavy-hex its SWAPs cost more than it saves.

All three use the conditionally clean ancillas of Khattar and Gidney (arXiv:2407.17966). Once the
AND of two qubits is noted elsewhere, the rest matters only if both are 1. So they are in a known
state whenever it matters, and can hold further ANDs.

Every AND is a Toffoli of three CNOTs (Barenco et al., quant-ph/9503016, section 6.2). It is right
but for signs, which drop out because it is undone with only a diagonal gate in between.
"""

import collections
from collections.abc import Sequence
from typing import NamedTuple

import cirq
import numpy as np
import scipy.linalg

from cirq_nativeswap.linalg import su2

Operations = list[cirq.Operation]

#: A Z rotation with k controls takes 2ᵏ CNOTs by a Gray code, which up to this k is the fewest.
_MOST_GRAY_CONTROLS = 5
#: A phase on fewer qubits than this takes no more CNOTs without a dirty ancilla than with one.
_LEAST_FOR_DIRTY = 6

_EIGHTH, _EIGHTH_BACK = cirq.Y**0.25, cirq.Y**-0.25


class Loan(NamedTuple):
    """Another qubit that a gate may use, and whether it is in |0⟩."""

    qubit: cirq.Qid
    is_clean: bool = False


def controlled_parts(
    matrix: np.ndarray, values: Sequence[int], qubits: Sequence[cirq.Qid], loan: Loan | None
) -> Operations:
    """Returns a 2×2 unitary on the last qubit, played if the others have these values."""
    *controls, target = qubits
    triangle, vectors = scipy.linalg.schur(matrix, output="complex")
    half_turns = np.angle(triangle.diagonal()) / np.pi
    order = np.argsort(np.abs(half_turns), kind="stable")
    first, second = half_turns[order].tolist()
    if _is_multiple(first, 2):
        core = _phase(qubits, second, loan)
    else:
        core = _z_rotation(controls, target, second - first)
        core += _phase(controls, (first + second) / 2, loan)
    flips = [cirq.X(control) for control, value in zip(controls, values) if not value]
    frame = cirq.MatrixGate(vectors[:, order]).on(target)
    return [*flips, frame**-1, *core, frame, *flips]


def _is_multiple(half_turns: float, period: int) -> bool:
    return abs(half_turns - period * round(half_turns / period)) < su2.ATOL / np.pi


def _phase(qubits: Sequence[cirq.Qid], half_turns: float, loan: Loan | None) -> Operations:
    """Returns a phase on three qubits or more."""
    if _is_multiple(half_turns, 2):
        return []
    if loan and loan.is_clean and len(qubits) > 3:
        return _with_clean(qubits, half_turns, loan.qubit)
    if loan and len(qubits) >= _LEAST_FOR_DIRTY and _is_multiple(half_turns, 1):
        return _with_dirty(qubits, loan.qubit)
    # A phase is a controlled Z rotation of its last qubit, and half the phase on the others.
    parts, left = [], list(qubits)
    while len(left) > 3:
        last = left.pop()
        parts += _z_rotation(left, last, half_turns)
        half_turns /= 2
    return [*parts, cirq.CCZPowGate(exponent=half_turns).on(*left)]


def _with_clean(qubits: Sequence[cirq.Qid], half_turns: float, clean: cirq.Qid) -> Operations:
    """The ancilla notes the AND of the first two qubits, and a ladder finds that of the rest."""
    a, b, *rest = qubits
    ladder, holder = _ladder(rest, (a, b))
    phase = cirq.CZPowGate(exponent=half_turns).on(clean, holder)
    return _around(_toggle(a, b, clean) + ladder, phase)


def _with_dirty(qubits: Sequence[cirq.Qid], dirty: cirq.Qid) -> Operations:
    """With d the ancilla's bit and r the ladder's, the sign is that of (d ⊕ ab) r ⊕ d r = abr."""
    a, b, *rest = qubits
    ladder, holder = _ladder(rest, (a, b))
    sign, toggle = _around(ladder, cirq.CZ(dirty, holder)), _toggle(a, b, dirty)
    return [*toggle, *sign, *toggle, *sign]


def _z_rotation(controls: Sequence[cirq.Qid], target: cirq.Qid, half_turns: float) -> Operations:
    """Returns `Rz(π · half_turns)` with controls, as rotations that add up only if all are 1.

    Between them the target is flipped: in turn by each control of a Gray code, or else by the AND
    of the first two and by that of the rest.
    """
    flips: list[Operations]
    if len(controls) <= _MOST_GRAY_CONTROLS:
        steps = range(1, 2 ** len(controls) + 1)
        changed = [min((step & -step).bit_length(), len(controls)) for step in steps]
        flips = [[cirq.CNOT(controls[-k], target)] for k in changed]
    else:
        a, b, *rest = controls
        ladder, holder = _ladder(rest, (a, b))
        flips = [[cirq.CCX(a, b, target)], _around(ladder, cirq.CNOT(holder, target))] * 2
    turns = [cirq.ZPowGate(exponent=sign * half_turns / len(flips)) for sign in (1, -1)]
    return [op for k, flip in enumerate(flips) for op in (turns[k % 2].on(target), *flip)]


def _ladder(
    factors: Sequence[cirq.Qid], ones: tuple[cirq.Qid, cirq.Qid]
) -> tuple[Operations, cirq.Qid]:
    """Returns gates after which one qubit holds the AND of some, and that qubit.

    That is so if the two qubits `ones` are 1. On the way up, each pair of factors is noted in the
    pair before it, and then serves as `ones` itself. On the way down, the notes are joined.
    """
    up: Operations = []
    rungs, left = [], collections.deque(factors)
    while len(left) > 2:
        pair = left.popleft(), left.popleft()
        up += [cirq.X(ones[1]), *_toggle(*pair, ones[1])]
        rungs.append(ones)
        ones = pair
    holder = left.pop()
    for free, note in [(ones[0], qubit) for qubit in left] + rungs[::-1]:
        up += [cirq.X(free), *_toggle(note, holder, free)]
        holder = free
    return up, holder


def _toggle(a: cirq.Qid, b: cirq.Qid, target: cirq.Qid) -> Operations:
    """Returns a Toffoli but for one sign. It is its own inverse."""
    forth, back, from_a = _EIGHTH(target), _EIGHTH_BACK(target), cirq.CNOT(a, target)
    return [forth, from_a, forth, cirq.CNOT(b, target), back, from_a, back]


def _around(there: Operations, middle: cirq.Operation) -> Operations:
    """Returns gates of `_toggle` and X, then another, and then their inverse."""
    back = (op**-1 if isinstance(op.gate, cirq.YPowGate) else op for op in reversed(there))
    return [*there, middle, *back]
