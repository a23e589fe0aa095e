"""A circuit that is routed once with gaps where its cuts are, and filled in for each term."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import cirq
import numpy as np
import sympy

from cirq_nativeswap.compiler.placing import place, placed_operations
from cirq_nativeswap.cutting import decomposition
from cirq_nativeswap.cutting.decomposition import GATES, WEIGHTS, Action, Rotation
from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.devices.chip import chip_of, loss
from cirq_nativeswap.routing.general.blocks import ATOL, Matrices, is_unitary

FORMS = ("auto", "six", "ten")


class Setting(NamedTuple):
    """What all the templates of one circuit share."""

    ops: list[cirq.Operation]
    qubits: list[cirq.Qid]
    device: NativeDevice
    initial_mapping: Mapping[cirq.Qid, cirq.Qid] | None
    form: str
    seed: int
    #: Starts the names of our measurements, and of none of the user's.
    prefix: str


class Term(NamedTuple):
    """A placed circuit, and for each of its cuts' measurements the weights of outcomes 0 and 1."""

    ops: list[cirq.Operation]
    weights: dict[str, tuple[int, int]]


class _Known(NamedTuple):
    """An end of a cut that is projected while its qubit is still in a known state.

    Attributes:
        start: Where the qubit starts.
        probability_0: The probability of projecting on |0⟩.
        preparation: The one-qubit gates that made the state.
        controlled: Each two-qubit gate that the qubit then only controls, and its place in it.
    """

    start: cirq.Qid
    probability_0: float
    preparation: list[int]
    controlled: dict[int, int]


class Template:
    """The routed circuit with some gates cut.

    Each end of a cut is a Z rotation by a symbol while the circuit is routed. Every action is
    diagonal, so it commutes with whatever that rotation does.

    Attributes:
        cuts: The ZZ rotation of each gate that is cut, by its number in the setting.
        choices: The terms of each cut.
        final_mapping: The device qubit on which each qubit ends.
        swaps: The number of SWAPs that routing put in.
        loss: An estimate of -log(fidelity), the cuts' measurements included.
    """

    def __init__(self, setting: Setting, cuts: Mapping[int, Rotation], effort: float) -> None:
        self.cuts = dict(sorted(cuts.items()))
        self._prefix = setting.prefix
        ops: list[cirq.Operation] = []
        owners: list[cirq.Qid] = []
        ends: dict[int, int] = {}
        for index, op in enumerate(setting.ops):
            if index not in cuts:
                ops.append(op)
                continue
            for qubit, before, after in zip(op.qubits, cuts[index].before, cuts[index].after):
                gap = cirq.Z ** sympy.Symbol(f"end{len(owners)}")
                ends[id(gap)] = len(owners)
                owners.append(qubit)
                ops += [_gate(before).on(qubit), gap.on(qubit), _gate(after).on(qubit)]
        device, sites = setting.device, chip_of(setting.device).qubits
        routed = place(
            ops,
            setting.qubits,
            device,
            initial_mapping=setting.initial_mapping,
            effort=effort,
            seed=setting.seed,
        )
        self._ops = placed_operations(routed, device)
        self.swaps, self.loss = routed.swaps, routed.loss
        self.initial_mapping = {q: sites[site] for q, site in zip(setting.qubits, routed.initial)}
        self.final_mapping = {q: sites[site] for q, site in zip(setting.qubits, routed.final)}

        gaps = {ends[id(op.gate)]: i for i, op in enumerate(self._ops) if id(op.gate) in ends}
        self._gaps = [gaps[end] for end in range(len(owners))]
        matrices = Matrices()
        self._known = [
            None if setting.form == "six" else self._follow(self.initial_mapping[q], gap, matrices)
            for q, gap in zip(owners, self._gaps)
        ]
        measured = decomposition.POSTSELECTED if setting.form == "ten" else decomposition.SIGNED
        ways = [decomposition.prepared(k.probability_0) if k else measured for k in self._known]
        self.choices = [
            decomposition.choices(cut.theta, *ways[2 * i : 2 * i + 2])
            for i, cut in enumerate(self.cuts.values())
        ]
        self.loss += self._measuring_loss(device)

    def _follow(self, start: cirq.Qid, gap: int, matrices: Matrices) -> _Known | None:
        """Follows a qubit, through SWAPs, for as long as a projection at `gap` fixes its state.

        That takes one-qubit gates and then only gates that commute with Z, up to the gap.
        """
        qubit, state = start, np.array([1, 0], complex)
        preparation: list[int] = []
        controlled: dict[int, int] = {}
        reached = False
        for index, op in enumerate(self._ops):
            if qubit not in op.qubits:
                continue
            position = op.qubits.index(qubit)
            if index == gap:
                reached = True
                continue
            if op.gate == cirq.SWAP:
                qubit = op.qubits[1 - position]
                continue
            if (
                index in self._gaps
                or not is_unitary(op)
                or (matrix := matrices.of(op.gate)) is None
            ):
                break
            if len(op.qubits) == 1 and not controlled and not reached:
                state = matrix @ state
                preparation.append(index)
            elif abs(_parts(matrix, position)[[0, 1], [1, 0]]).max() > ATOL:
                break
            elif len(op.qubits) == 2:
                controlled[index] = position
        return _Known(start, abs(state[0]) ** 2, preparation, controlled) if reached else None

    def _measuring_loss(self, device: NativeDevice) -> float:
        """A measurement may misread, and the other qubits wait for it."""
        total = 0.0
        for end, (gap, known) in enumerate(zip(self._gaps, self._known)):
            if known is None:
                own = device.qubits[self._ops[gap].qubits[0]]
                waiting = (device.qubits[qubit] for qubit in self.final_mapping.values())
                cost = sum(loss(1 - other.idle_fidelity(own.readout_ns)) for other in waiting)
                cost += loss((own.readout_error_0 + own.readout_error_1) / 2)
                total += cost * abs(math.sin(list(self.cuts.values())[end // 2].theta)) / 2
        return total

    @property
    def overhead(self) -> float:
        """The factor by which the cuts can raise the variance: the squared sum of |coefficient|."""
        sums = [sum(abs(choice.coefficient) for choice in own) for own in self.choices]
        return float(math.prod(total * total for total in sums))

    @property
    def terms(self) -> int:
        """The number of terms."""
        return math.prod(map(len, self.choices))

    def term(self, picks: Sequence[int]) -> Term:
        """Returns the circuit in which cut i makes its choice number `picks[i]`."""
        actions = [action for own, i in zip(self.choices, picks) for action in own[i].actions]
        ops: list[Any] = list(self._ops)
        flips, weights = [], {}
        for end, (action, gap, known) in enumerate(zip(actions, self._gaps, self._known)):
            qubit = self._ops[gap].qubits[0]
            ops[gap] = GATES[action].on(qubit) if action in GATES else None
            if action in WEIGHTS:
                key = f"{self._prefix}end{end}"
                ops[gap], weights[key] = cirq.measure(qubit, key=key), WEIGHTS[action]
            elif known is not None and action in (Action.START_0, Action.START_1):
                bit = int(action is Action.START_1)
                flips += [cirq.X(known.start)] * bit
                for index in known.preparation:
                    ops[index] = None
                for index, position in known.controlled.items():
                    op = self._ops[index]
                    part = _parts(cirq.unitary(op), position)[bit, bit]
                    ops[index] = _gate(part).on(op.qubits[1 - position])
        return Term(flips + [op for op in ops if op is not None], weights)


def _gate(matrix: np.ndarray) -> cirq.Gate:
    return cirq.MatrixGate(matrix, unitary_check=False)


def _parts(matrix: np.ndarray, position: int) -> np.ndarray:
    """Returns a gate's matrix with the row and column of one of its qubits as the first indices."""
    if len(matrix) == 2:
        return matrix
    return matrix.reshape(2, 2, 2, 2).transpose((0, 2, 1, 3) if position == 0 else (1, 3, 0, 2))
