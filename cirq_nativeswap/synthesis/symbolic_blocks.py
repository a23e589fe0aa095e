"""Writing symbolic blocks in gates that have menus: numeric blocks, and symbolic Z and ZZ.

The symbols must end up in Z rotations, or in an entangler of tunable angle. With x, y and z for the
exponents of XX, YY and ZZ, a block has these *forms*, and takes the cheapest on its pair.

| Form          | Circuit                                      | Serves                          |
|---------------|----------------------------------------------|---------------------------------|
| Term by term  | A ZZ rotation for each term                  | Any block, with a tunable gate  |
| Two gates     | CNOT · YY**θ, X**x ⊗ Z**z, YY**(y-θ) · CNOT  | y numeric                       |
| Two √iSWAP    | √iSWAP, Z**x ⊗ Z**-x, √iSWAP†                | x = ±y, and z numeric           |
| Three gates   | CNOT, X**x ⊗ Z**z, CZ, X**-y, CNOT · CZ      | Any block                       |

CNOT · YY**θ is like a CZ for θ = 0, a B gate for θ = ¼ and an iSWAP for θ = ½. Each of the three
gates is like a CZ, or like an iSWAP if a SWAP joins it.
"""

import functools
from collections.abc import Iterator
from typing import Any

import cirq
import numpy as np

from cirq_nativeswap.ir.builder import rebuild
from cirq_nativeswap.ir.circuit import BlockCircuit
from cirq_nativeswap.ir.collecting import merge_blocks
from cirq_nativeswap.ir.operations import (
    AXIS_FRAMES,
    CNOT,
    HADAMARD,
    SWAP,
    Block,
    Instruction,
    SymbolicBlock,
    interaction_power,
    is_symbolic,
    term_by_term,
    z_power,
)
from cirq_nativeswap.ir.symbolic import delay_symbolic_phases
from cirq_nativeswap.ir.symbolic_merging import merge_symbolic_blocks
from cirq_nativeswap.linalg import su2, weyl
from cirq_nativeswap.synthesis.symbolic_transfer import transfer_symbolic_terms
from cirq_nativeswap.synthesis.target import Target

#: Gates on the sides 0 and 1 of a pair.
Form = list[Instruction]

_BOTH = (0, 1)
_CZ = cirq.unitary(cirq.CZ)
_X = su2.gate_of(cirq.unitary(cirq.X))


def synthesise_symbols(circuit: BlockCircuit, target: Target, nonlinear: bool) -> BlockCircuit:
    """Returns a placed circuit in which every symbolic block left has a menu.

    If `nonlinear`, blocks are first merged even where that takes `EulerAngle`s. Google's service
    takes no function of a symbol, so its chips never get those.
    """
    forms = _Forms(circuit.qubits, target)
    if nonlinear and not target.located()[0]._has_layers:
        circuit = transfer_symbolic_terms(merge_symbolic_blocks(circuit, forms.price), forms.price)
    # Z rotations add up across ZZ rotations, so those stay whole for as long as they can.
    circuit = delay_symbolic_phases(forms.expanded(circuit, keeps_zz=True), bounded=target.scaled)
    return circuit if target.HAS_SYMBOLIC_VARIANTS else forms.expanded(circuit, keeps_zz=False)


class _Forms:
    """Chooses the forms of one circuit's blocks."""

    def __init__(self, qubits: list[cirq.Qid], target: Target) -> None:
        self._qubits, self._target = qubits, target
        self._forms = functools.cache(lambda *terms: list(_forms(SymbolicBlock(*terms), target)))

    def expanded(self, circuit: BlockCircuit, keeps_zz: bool) -> BlockCircuit:
        """Returns a circuit with each symbolic block in its cheapest form."""
        blocks: set[Any] = {
            block
            for block in circuit.operations
            if isinstance(block, SymbolicBlock) and not (keeps_zz and block.is_zz)
        }
        if not blocks:
            return circuit
        instructions: list[Instruction] = []
        side_of: dict[int, int] = {}
        for operation, wires in circuit.instructions():
            if operation in blocks:
                # A qubit that keeps its side has equal frames on both ends of a gap, which cancel.
                if side_of.get(wires[0]) == 1 or side_of.get(wires[1]) == 0:
                    wires = wires[::-1]
                side_of.update(zip(wires, _BOTH))
                _, form = self._cheapest(operation, wires)
                instructions += [(op, tuple(wires[side] for side in sides)) for op, sides in form]
            else:
                instructions.append((operation, wires))
        return merge_blocks(rebuild(circuit, instructions))

    def price(self, block: Any, wires: tuple[int, ...]) -> float:
        """Returns the price of a block, numeric or symbolic, on a pair of wires."""
        return self._cheapest(block, wires)[0]

    def _cheapest(self, block: Any, wires: tuple[int, ...]) -> tuple[float, Form]:
        """Returns the least price of a block on a pair of wires, and the form that has it."""
        target, pair = self._target, (self._qubits[wires[0]], self._qubits[wires[1]])

        def price(part: Any) -> float:
            if isinstance(part, SymbolicBlock):
                return target.price(target.block_cost(part.cell, pair, symbolic=True))
            return target.price(target.block_cost(_cell_of(part.matrix.tobytes()), pair))

        is_numeric = isinstance(block, Block)
        forms: list[Form] = (
            [[(block, _BOTH)]] if is_numeric else self._forms(*block.exponents, block.swaps)
        )
        prices = [sum(price(op) for op, sides in form if len(sides) == 2) for form in forms]
        best = int(np.argmin(np.round(prices, 9)))
        return prices[best], forms[best]


@functools.lru_cache(maxsize=1024)
def _cell_of(matrix: bytes) -> weyl.Cell:
    return weyl.cells(weyl.interactions(np.frombuffer(matrix, complex).reshape(1, 4, 4)).coords)[0]


def _forms(block: SymbolicBlock, target: Target) -> Iterator[Form]:
    if target.HAS_SYMBOLIC_VARIANTS:
        yield term_by_term(block, _BOTH)
        if block.is_zz:
            return
    exponents = [half_turns + 0.5 if block.swaps else half_turns for half_turns in block.exponents]
    for shift in range(3):
        x, y, z = exponents[shift:] + exponents[:shift]
        forms = []
        if not is_symbolic(y):
            forms += [_two_gates(x, y, z, theta) for theta in dict.fromkeys((0, 0.25, 0.5, y))]
        if not is_symbolic(z) and is_symbolic(x):
            forms += [_two_root_iswaps(x, y, z, s) for s in (1, -1) if not is_symbolic(x * s - y)]
        frame = AXIS_FRAMES[shift - 1]  # It takes each axis `shift` places along x → y → z.
        yield from ([*_on_both(su2.adjoint(frame)), *form, *_on_both(frame)] for form in forms)
    if all(map(is_symbolic, exponents)):
        x, y, z = exponents
        yield from (_three_gates(x, y, z, swaps) for swaps in (False, True))
        frame = AXIS_FRAMES[1]
        planar, alone = _two_gates(x, 0, z, 0.25), _two_gates(0, 0, y, 0.25)
        yield [*planar, *_on_both(su2.adjoint(frame)), *alone, *_on_both(frame)]


def _on_both(gate: su2.Gate) -> Form:
    return [(gate, (side,)) for side in _BOTH]


def _x_power(half_turns: Any, side: int) -> Form:
    return [(gate, (side,)) for gate in (HADAMARD, z_power(half_turns), HADAMARD)]


def _matrix(xx: float, yy: float, zz: float) -> np.ndarray:
    block = interaction_power(xx, yy, zz)
    assert isinstance(block, Block)
    return block.matrix


def _two_gates(x: Any, y: float, z: Any, theta: float) -> Form:
    first, last = CNOT.matrix @ _matrix(0, theta, 0), _matrix(0, y - theta, 0) @ CNOT.matrix
    return [(Block(first), _BOTH), *_x_power(x, 0), (z_power(z), (1,)), (Block(last), _BOTH)]


def _two_root_iswaps(x: Any, y: Any, z: float, sign: int) -> Form:
    """Among |01⟩ and |10⟩, the √iSWAP and S take a Z rotation to an X rotation.

    What y has beyond `sign · x`, and z, join the last gate. An X on one qubit negates both.
    """
    flip: Form = [(_X, (0,))] if sign < 0 else []
    root = _matrix(0.25, 0.25, 0) @ np.diag([1, 1, 1j, 1j])
    last = _matrix(0, float(sign * y - x), sign * z) @ root.conj().T
    turns: Form = [(z_power(x), (0,)), (z_power(-x), (1,))]
    return [*flip, (Block(root), _BOTH), *turns, (Block(last), _BOTH), *flip]


def _three_gates(x: Any, y: Any, z: Any, swaps: bool) -> Form:
    """If it `swaps`, a SWAP joins each gate, and the exponents make up for the odd one."""
    first, middle, last = CNOT.matrix, _CZ, CNOT.matrix @ _CZ
    if swaps:
        x, y, z = x + 0.5, y + 0.5, z + 0.5
        first, middle, last = first @ SWAP.matrix, SWAP.matrix @ middle, last @ SWAP.matrix
    return [
        (Block(first), _BOTH),
        *_x_power(x, 0),
        (z_power(z), (1,)),
        (Block(middle), _BOTH),
        *_x_power(-y, int(swaps)),
        (Block(last), _BOTH),
    ]
