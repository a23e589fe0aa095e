"""A circuit that is routed once with its cuts left open, and filled in for each term."""

import functools
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import cirq
import numpy as np
import sympy

from cirq_nativeswap.compiler.pipeline import Pipeline
from cirq_nativeswap.compiler.routed import best_route, unplaced_work
from cirq_nativeswap.cutting import decomposition
from cirq_nativeswap.cutting.decomposition import GATES, WEIGHTS, EndAction, Rotation
from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.devices.chip import loss
from cirq_nativeswap.ir.builder import build
from cirq_nativeswap.ir.circuit import BlockCircuit
from cirq_nativeswap.ir.commutation import z_axis_sign
from cirq_nativeswap.ir.operations import CNOT, SWAP, Block, Instruction, Kept, SymbolicZ, z_power
from cirq_nativeswap.linalg import su2
from cirq_nativeswap.linalg.kak import QUARTER
from cirq_nativeswap.routing.prices import prices_of

FORMS = ("auto", "six", "ten")

_X = su2.gate_of(cirq.unitary(cirq.X))


class Setting(NamedTuple):
    """What all the templates of one circuit share.

    Attributes:
        read: The circuit as it was read.
        instructions: The same, with gates that together make one ZZ rotation joined.
        marked: The gates that the user tagged to be cut, by their place among the instructions.
        prefix: Starts the names of our measurements, and of none of the user's.
    """

    read: BlockCircuit
    instructions: list[Instruction]
    marked: dict[int, cirq.Operation]
    pipeline: Pipeline
    form: str
    prefix: str

    @property
    def qubits(self) -> list[cirq.Qid]:
        """The user's qubit on each wire, and then any `Ancilla`."""
        return self.read.qubits


class CutTerm(NamedTuple):
    """A placed circuit, and for each of its cuts' measurements the weights of outcomes 0 and 1."""

    qubits: list[cirq.Qid]
    instructions: list[Instruction]
    weights: dict[str, tuple[int, int]]


class _Known(NamedTuple):
    """An end of a cut that is projected while its qubit is still in a known state.

    Attributes:
        start: The wire on which the qubit starts.
        probability_0: The probability of projecting on |0⟩.
        preparation: The one-qubit gates that made the state, by their place.
        flipped: Whether the gates between those and the cut flip the qubit.
        controlled: Each block that the qubit only controls, with its side in that block and
            whether it has been flipped by then.
    """

    start: int
    probability_0: float
    preparation: list[int]
    flipped: bool
    controlled: dict[int, tuple[int, bool]]


class CutTemplate:
    """The routed circuit with some gates cut.

    Each end of a cut is a Z rotation by a symbol while the circuit is routed. Every action is
    diagonal, so it commutes with whatever that rotation does.

    Attributes:
        cuts: The ZZ rotation of each gate that is cut, by its place in the setting.
        choices: The terms of each cut.
        placement: What the router did.
        final_wires: The wire on which each of the user's qubits ends.
        swaps: The number of SWAPs that routing put in.
    """

    def __init__(
        self, setting: Setting, cuts: Mapping[int, Rotation], effort_share: float = 1.0
    ) -> None:
        self.cuts = dict(sorted(cuts.items()))
        self._prefix = setting.prefix
        opened: list[Instruction] = []
        owners: dict[sympy.Symbol, cirq.Qid] = {}
        for index, (operation, wires) in enumerate(setting.instructions):
            if index not in cuts:
                opened.append((operation, wires))
                continue
            for wire, before, after in zip(wires, cuts[index].before, cuts[index].after):
                owners[end := sympy.Symbol(f"end{len(owners)}")] = setting.qubits[wire]
                opened += [(gate, (wire,)) for gate in (before, SymbolicZ(end), after)]
        read = build(setting.qubits, opened) if cuts or setting.marked else setting.read
        pipeline = setting.pipeline.but(effort=effort_share * setting.pipeline.options.effort)
        best = best_route(unplaced_work(read, pipeline, has_cuts=bool(cuts)), pipeline)
        routed = best.route.circuit
        assert routed.placement is not None
        self.placement, self._qubits = routed.placement, routed.qubits
        self.swaps = self.placement.swaps
        wire_of = {qubit: wire for wire, qubit in enumerate(self._qubits)}
        self.final_wires = {qubit: wire_of[end] for qubit, end in self.placement.final.items()}

        # Ends that commute have been added up, with a minus sign where an X stood between them.
        # The router for Z strings also adds the numeric rotations of the same parity.
        self._instructions: list[Instruction] = []
        places: dict[sympy.Symbol, int] = {}
        for operation, wires in routed.instructions():
            if not isinstance(operation, SymbolicZ):
                self._instructions.append((operation, wires))
                continue
            ends = sorted(operation.half_turns.free_symbols, key=str)
            if rest := float(operation.half_turns.subs(dict.fromkeys(ends, 0))):
                self._instructions.append((z_power(rest), wires))
            for end in ends:
                flip = [(_X, wires)] if operation.half_turns.coeff(end) < 0 else []
                places[end] = len(self._instructions) + len(flip)
                self._instructions += [*flip, (SymbolicZ(end), wires), *flip]
        self._places = [places[end] for end in owners]

        starts = (wire_of[self.placement.initial[qubit]] for qubit in owners.values())
        self._known = [
            None if setting.form == "six" else self._follow(start, place)
            for start, place in zip(starts, self._places)
        ]
        measured = decomposition.POSTSELECTED if setting.form == "ten" else decomposition.SIGNED
        ways = [decomposition.prepared(k.probability_0) if k else measured for k in self._known]
        self.choices = [
            decomposition.choices(cut.theta, *ways[2 * i : 2 * i + 2])
            for i, cut in enumerate(self.cuts.values())
        ]
        self._best, self._target = best, pipeline.target

    @functools.cached_property
    def loss(self) -> float:
        """An estimate of -log(fidelity), the cuts' measurements included."""
        routed = prices_of(self._target).cost(self._best.outline)
        return routed.loss + self._measuring_loss(self._target.device)

    def _follow(self, start: int, end: int) -> _Known | None:
        """Follows a qubit, through SWAPs, for as long as a projection at `end` fixes its state.

        That takes one-qubit gates, and then only gates that keep or flip the z axis.
        """
        wire, prepared, flipped = start, su2.NO_GATE, False
        preparation: list[int] = []
        controlled: dict[int, tuple[int, bool]] = {}
        flipped_at_end = None
        for index, (operation, wires) in enumerate(self._instructions):
            if wire not in wires:
                continue
            side = wires.index(wire)
            if index == end:
                flipped_at_end = flipped
            elif isinstance(operation, tuple):
                if not controlled and flipped_at_end is None:
                    prepared = su2.times(operation, prepared)
                    preparation.append(index)
                elif sign := z_axis_sign(*operation):
                    flipped ^= sign < 0
                else:
                    break
            elif not isinstance(operation, Block):
                break
            elif operation is SWAP or operation.coords == (QUARTER,) * 3:
                wire = wires[1 - side]
            elif operation.zz_half_turns is not None or (operation is CNOT and side == 0):
                controlled[index] = side, flipped
            else:
                break
        if flipped_at_end is None:
            return None
        probability_0 = abs(prepared[flipped_at_end]) ** 2
        return _Known(start, probability_0, preparation, flipped_at_end, controlled)

    def _measuring_loss(self, device: NativeDevice) -> float:
        """A measurement may misread, and the other qubits wait for it."""
        total = 0.0
        for end, (place, known) in enumerate(zip(self._places, self._known)):
            if known is None:
                read = device.qubits[self._qubits[self._instructions[place][1][0]]]
                waiting = (device.qubits[qubit] for qubit in self.placement.final.values())
                cost = sum(loss(1 - other.idle_fidelity(read.readout_ns)) for other in waiting)
                cost += loss((read.readout_error_0 + read.readout_error_1) / 2)
                total += cost * abs(math.sin(list(self.cuts.values())[end // 2].theta)) / 2
        return total

    @property
    def overhead(self) -> float:
        """The factor by which the cuts can raise the variance: the squared sum of |coefficient|."""
        sums = [sum(abs(choice.coefficient) for choice in cut) for cut in self.choices]
        return float(math.prod(total * total for total in sums))

    @property
    def terms(self) -> int:
        """The number of terms."""
        return math.prod(map(len, self.choices))

    def term(self, picks: Sequence[int]) -> CutTerm:
        """Returns the circuit in which cut i makes its choice number `picks[i]`."""
        actions = [action for cut, i in zip(self.choices, picks) for action in cut[i].actions]
        filled: list[Instruction | None] = list(self._instructions)
        flips: list[Instruction] = []
        weights = {}
        for end, (action, place, known) in enumerate(zip(actions, self._places, self._known)):
            wires = self._instructions[place][1]
            filled[place] = (GATES[action], wires) if action in GATES else None
            if action in WEIGHTS:
                key = f"{self._prefix}end{end}"
                filled[place] = Kept(cirq.measure(self._qubits[wires[0]], key=key)), wires
                weights[key] = WEIGHTS[action]
            elif known is not None and action in (EndAction.START_0, EndAction.START_1):
                bit = (action is EndAction.START_1) ^ known.flipped
                flips += [(_X, (known.start,))] * bit
                for index in known.preparation:
                    filled[index] = None
                for index, (side, flipped) in known.controlled.items():
                    block, pair = self._instructions[index]
                    assert isinstance(block, Block)
                    filled[index] = _given(block.matrix, side, bit ^ flipped), (pair[1 - side],)
        return CutTerm(self._qubits, flips + list(filter(None, filled)), weights)


def _given(matrix: np.ndarray, side: int, bit: int) -> su2.Gate:
    """Returns what a controlled gate does to its other qubit if that on `side` is |bit⟩."""
    by_control = matrix.reshape(2, 2, 2, 2).transpose((1, 3, 0, 2) if side else (0, 2, 1, 3))
    return su2.gate_of(by_control[int(bit), int(bit)])
