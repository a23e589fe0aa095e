"""Routing a circuit that is a row of Pauli rotations, such as Trotter steps, in a Clifford frame.

A circuit is rotations about Pauli strings and then one Clifford circuit F, once all its Clifford
gates are moved to the end. Ladders of CNOTs cancel in F, so the search of `routing.strings` sees
only the strings, which it plays in their order up to commutation.
"""

import functools
import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.linalg

from cirq_nativeswap._options import Options
from cirq_nativeswap.ir.builder import build
from cirq_nativeswap.ir.circuit import BLOCK, KEPT, PHASE, TOFFOLI, BlockCircuit, Placement
from cirq_nativeswap.ir.operations import (
    AXIS_FRAMES,
    Block,
    Instruction,
    SymbolicBlock,
    SymbolicZ,
    is_symbolic,
    z_power,
)
from cirq_nativeswap.linalg import su2
from cirq_nativeswap.linalg.paulis import PAULI_PAIRS, bloch_rotation
from cirq_nativeswap.routing.strings.frames import AXIS, String, X, Y, Z, mean_support
from cirq_nativeswap.routing.strings.parities import members
from cirq_nativeswap.routing.tours.strings import Outputs, are_long, frame_tours
from cirq_nativeswap.routing.tours.tour import Exponential, PauliTerms, Tour
from cirq_nativeswap.routing.work import RoutedCircuit, UnplacedCircuit
from cirq_nativeswap.synthesis.target import Target

#: A circuit is worth reading as strings if it has this many blocks for each gate that is no
#: Clifford, and this many such gates. A ladder on k qubits has 2k - 2 blocks.
_LEAST_BLOCKS_PER_TURN, _LEAST_TURNS = 3, 4
#: With outputs on more than so many qubits on average, it is a Clifford circuit and has no ladders.
_MOST_OUTPUT_SUPPORT = 2
_ATOL = 1e-10

#: A Pauli on each wire of a gate, and the exponent t of `exp(-iπ t/2 · their product)`.
_Turn = tuple[tuple[int, ...], Any]
#: (x, z, k) for i^k X^x Z^z.
_Product = tuple[int, int, int]


def route_in_a_frame(
    work: UnplacedCircuit, target: Target, options: Options
) -> Iterator[RoutedCircuit]:
    """Yields a route for each likely placement, if the circuit is mostly long Pauli rotations."""
    circuit, size = work.read, len(work.read.qubits)
    if not _may_be_rotations(circuit) or (frame := _Frame.of(circuit)) is None:
        return
    strings, outputs = tuple(frame.strings), frame.outputs()
    long = [string for string in strings if string.support.bit_count() > 2]
    axes = {(wire, string.on(wire)) for string in long for wire in members(string.support)}
    if (
        len(axes) == len({wire for wire, _ in axes})  # They are a layer, which has its own router.
        or not are_long(strings, size)
        or mean_support(outputs.strings) > _MOST_OUTPUT_SUPPORT
    ):
        return
    groups = tuple(range(k, k + 1) for k in range(len(strings)))
    terms = PauliTerms(size, strings, groups, keeps_order=True, start=work.start)
    for tour in frame_tours(terms, outputs, target, options):
        yield RoutedCircuit(_routed(circuit, tour, frame.half_turns, target))


def _may_be_rotations(circuit: BlockCircuit) -> bool:
    """A quick look on arrays."""
    blocks = (circuit.code == BLOCK).sum()
    if (
        blocks < _LEAST_BLOCKS_PER_TURN * _LEAST_TURNS
        or np.isin(circuit.code, (KEPT, TOFFOLI)).any()
    ):
        return False
    is_clifford = (np.abs(bloch_rotation(circuit.gap)).max(axis=-1) > 1 - _ATOL).all(axis=-1)
    turns = (~is_clifford).sum() + (circuit.code == PHASE).sum()
    return bool(_LEAST_TURNS <= turns <= blocks / _LEAST_BLOCKS_PER_TURN)


class _Frame:
    """The rotations so far, and F† P F for the Z and the X of each wire."""

    def __init__(self, size: int) -> None:
        self.strings: list[String] = []
        self.half_turns: list[Any] = []
        self._images = [{Z: (0, 1 << wire, 0), X: (1 << wire, 0, 0)} for wire in range(size)]

    @classmethod
    def of(cls, circuit: BlockCircuit) -> "_Frame | None":
        """Returns the frame after a circuit, unless a block's rotations do not commute."""
        frame, turns_of = cls(len(circuit.qubits)), functools.cache(_turns)
        for operation, wires in circuit.instructions():
            if (turns := turns_of(operation)) is None:
                return None
            for paulis, half_turns in turns:
                frame._turn(list(zip(wires, paulis)), half_turns)
        return frame

    def outputs(self) -> Outputs:
        """Returns the strings that must become each qubit's Z and X."""
        strings, signs = zip(*(_signed(pair[p]) for pair in self._images for p in (Z, X)))
        return Outputs(strings, signs)

    def _turn(self, factors: list[tuple[int, int]], half_turns: Any) -> None:
        """Takes in a rotation. A quarter turn about P makes each Q that anticommutes into iPQ."""
        image: _Product = 0, 0, 0
        for wire, pauli in factors:
            for part in (X, Z):
                image = _times(image, self._images[wire][part]) if pauli & part else image
            image = _times(image, (0, 0, pauli == Y))  # Y = iXZ.
        if is_symbolic(half_turns) or abs(math.remainder(half_turns, 0.5)) > _ATOL:
            string, sign = _signed(image)
            self.strings.append(string)
            self.half_turns.append(sign * half_turns)
            return
        for _ in range(round(2 * half_turns) % 4):
            for (wire, pauli), part in itertools.product(factors, (X, Z)):
                if pauli not in (0, part):
                    images = self._images[wire]
                    images[part] = _times((0, 0, 1), _times(image, images[part]))


def _times(a: _Product, b: _Product) -> _Product:
    return a[0] ^ b[0], a[1] ^ b[1], (a[2] + b[2] + 2 * (a[1] & b[0]).bit_count()) % 4


def _signed(product: _Product) -> tuple[String, int]:
    x, z, k = product
    return String(x, z), 1 - (k - (x & z).bit_count()) % 4


def _turns(operation: Any) -> list[_Turn] | None:
    """Returns an operation as rotations in order of time, or None."""
    if isinstance(operation, tuple):
        tilt = 2 * math.atan2(abs(operation[1]), abs(operation[0])) / math.pi
        total, difference = (np.angle(operation) / math.pi * (-1, 1)).tolist()
        total = difference if tilt > 1 - _ATOL else total
        difference = total if tilt < _ATOL else difference
        return [((Z,), total - difference), ((Y,), tilt), ((Z,), total + difference)]
    if isinstance(operation, SymbolicZ):
        return [((Z,), operation.half_turns)]
    if isinstance(operation, SymbolicBlock):
        exponents = (t + 0.5 * operation.swaps for t in operation.exponents)
        return [((p, p), t if is_symbolic(t) else float(t)) for p, t in zip((X, Y, Z), exponents)]
    assert isinstance(operation, Block)
    # The small phase puts all eigenvalues of -1 on one branch.
    phases, basis = scipy.linalg.schur(operation.matrix * np.exp(0.01j), output="complex")
    generator = basis * np.angle(phases.diagonal()) @ basis.conj().T
    weights = np.einsum("abij,ji->ab", PAULI_PAIRS, generator).real / (-2 * math.pi)
    pairs = itertools.islice(itertools.product(range(4), repeat=2), 1, None)
    turns = [((p, q), t) for p, q in pairs if abs(t := float(weights[AXIS[p], AXIS[q]])) > _ATOL]
    for (first, _), (second, _) in itertools.combinations(turns, 2):
        if sum(p != q and p * q > 0 for p, q in zip(first, second)) % 2:
            return None
    return list(turns)


def _routed(
    circuit: BlockCircuit, tour: Tour, half_turns: list[Any], target: Target
) -> BlockCircuit:
    """Returns a tour at its angles, and then the readout of the circuit that it came from."""
    instructions: list[Instruction] = []
    for gate in tour.gates:
        if isinstance(gate, Exponential):
            [(string, (pauli,), sign)], wires = gate
            turn, rotation = AXIS_FRAMES[AXIS[pauli]], z_power(half_turns[string] * int(sign))
            instructions += [(su2.adjoint(turn), wires), (rotation, wires), (turn, wires)]
        else:
            instructions.append(gate)
    assert tour.sites is not None
    qubits = [target.chip.qubits[site] for site in tour.sites]
    first, last = (dict(zip(order, qubits)) for order in (tour.order, tour.final_order))
    placement = Placement(
        initial={qubit: first[spin] for spin, qubit in enumerate(circuit.qubits)},
        final={qubit: last[spin] for spin, qubit in enumerate(circuit.qubits)},
        strategy="routed",
        spares=tuple((first[spin], last[spin]) for spin in tour.order if spin < 0),
    )
    readout = [(kept, tuple(map(tour.final_order.index, spins))) for kept, spins in circuit.readout]
    return build(qubits, [*instructions, *tour.ending], readout, placement)
