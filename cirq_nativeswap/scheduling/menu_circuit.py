"""Step 1 of `scheduler.py`: a circuit with a menu on each block, and the circuit of any choice."""

import dataclasses
import functools
import logging
from typing import NamedTuple, TypeAlias

import numpy as np

from cirq_nativeswap.ir.circuit import BLOCK, BlockCircuit
from cirq_nativeswap.ir.operations import Block, Operation, SymbolicBlock, SymbolicZ
from cirq_nativeswap.linalg import su2
from cirq_nativeswap.linalg.kak import QUARTER
from cirq_nativeswap.linalg.rows import distinct_rows
from cirq_nativeswap.linalg.weyl import Shape, shapes
from cirq_nativeswap.synthesis.menus import Menus, PairSpec, build_menus
from cirq_nativeswap.synthesis.target import Target
from cirq_nativeswap.synthesis.variants import SYMBOLIC_Z

_log = logging.getLogger(__name__)

#: For each node, the place of its variant in its menu. Place 0 has the quickest.
Choice: TypeAlias = np.ndarray

#: Blocks share a menu if their coordinates agree to this many decimals, as far as floats carry.
_COORD_DECIMALS = 14


class OuterGates(NamedTuple):
    """The one-qubit gates before the first native gate of a variant, and after its last."""

    before: np.ndarray
    after: np.ndarray


@dataclasses.dataclass(frozen=True)
class MenuCircuit:
    """A circuit and the menus of its blocks.

    Attributes:
        circuit: The circuit. Each block is a bare A(x, y, z) = exp(i(x XX + y YY + z ZZ)), and
            the rest of its KAK decomposition is in the gaps.
        menus: The distinct menus. Equal blocks on equal pairs share one.
        menu: For each node, the index of its menu, or -1 if it is no block.
        shape: For each node, its `Shape`, which says what commutes with it. Shapes are ordered:
            Z rotations pass from ZZ up, change wires from ZZ_SWAP up, and any gate passes a SWAP.
            Any other node than a block is GENERIC: nothing passes.
    """

    circuit: BlockCircuit
    menus: Menus
    menu: np.ndarray
    shape: np.ndarray

    @classmethod
    def synthesise(cls, circuit: BlockCircuit, target: Target) -> "MenuCircuit":
        """Builds the menus of a circuit that has at least one block."""
        blocks = np.flatnonzero(circuit.code == BLOCK)
        interactions, interaction_of = _distinct_interactions(circuit, blocks)
        specs, spec_of = _distinct_specs(circuit, blocks, target)
        keys, menu_of = np.unique(interaction_of * len(specs) + spec_of, return_inverse=True)
        interaction, spec = np.divmod(keys, len(specs))
        coords, symbolic = interactions[interaction, :3], interactions[interaction, 3].astype(int)
        has_choice = any(len(pair.entanglers) > 1 for pair in specs)
        idle_loss_per_ns = _idle_loss_per_ns(circuit, target) if has_choice else 0.0
        menus = build_menus(coords, symbolic, spec, specs, target.variants, idle_loss_per_ns)
        _log.debug(
            "%d blocks share %d menus, of up to %d variants.", len(blocks), *menus.variants.shape
        )
        menu, shape = np.full(len(circuit.code), -1), np.zeros(len(circuit.code), int)
        menu[blocks], shape[blocks] = menu_of, shapes(coords)[menu_of]
        return cls(circuit, menus, menu, shape)

    @functools.cached_property
    def variant_count(self) -> np.ndarray:
        """For each node, the number of its variants."""
        return np.where(self.menu < 0, 1, self.menus.count[self.menu])

    @functools.cached_property
    def variants(self) -> np.ndarray:
        """`variants[node, place]` is an index into the arrays of `menus`, or -1 for no block."""
        return np.pad(self.menus.variants, ((0, 1), (0, 0)), constant_values=-1)[self.menu]

    @functools.cached_property
    def side(self) -> np.ndarray:
        """For each port of a block, 0 on the block's first qubit and 1 on its second."""
        return (np.arange(len(self.circuit.node)) - self.circuit.first[self.circuit.node]) & 1

    @functools.cached_property
    def outlet(self) -> np.ndarray:
        """For each port, where a gate that commutes through its block comes out.

        That is the port itself, or the block's other port if the block swaps its qubits.
        """
        swaps = self.shape[self.circuit.node] >= Shape.ZZ_SWAP
        return np.arange(len(swaps)) + swaps * (1 - 2 * self.side)

    @functools.cached_property
    def outer(self) -> OuterGates:
        """The outer gates by variant and side. Variant -1, for no block, has identities."""
        menus, identities = self.menus, np.broadcast_to(su2.IDENTITY, (1, 2, 2))
        return OuterGates(
            np.concatenate([menus.layer[menus.start], identities]),
            np.concatenate([menus.last_layer, identities]),
        )

    @functools.cached_property
    def outer_tilts(self) -> tuple[np.ndarray, np.ndarray]:
        """The angles, from 0 to π/2, by which `outer.before` and `outer.after` tilt the z axis."""
        return su2.folded_polar(self.outer.before), su2.folded_polar(self.outer.after)

    def outer_gates(self, choice: Choice) -> OuterGates:
        """Returns the outer gates of a choice, for each port."""
        variant = self._chosen(choice)[self.circuit.node]
        before, after = self.outer
        return OuterGates(before[variant, self.side], after[variant, self.side])

    def _chosen(self, choice: Choice) -> np.ndarray:
        return self.variants[np.arange(len(choice)), choice]

    def expand(self, choice: Choice, before: np.ndarray, after: np.ndarray) -> BlockCircuit:
        """Returns the circuit with each block replaced by the native gates of its variant.

        `before` and `after` are the outer gates at each port, which merge into the gaps.
        """
        circuit, menus = self.circuit, self.menus
        is_block, variant = self.menu >= 0, self._chosen(choice)

        # Each old node becomes a run of new ones. `row` finds those of blocks in the menus.
        old_node, place = _runs(np.where(is_block, menus.length[variant], 1))
        gates = np.flatnonzero(is_block[old_node])
        row = menus.start[variant[old_node[gates]]] + place[gates]
        code, angle = circuit.code[old_node], circuit.angle[old_node]
        duration_ns, operation = circuit.duration_ns[old_node], circuit.operation[old_node]
        code[gates], angle[gates] = menus.code[row], menus.angle[row]
        duration_ns[gates] = menus.gate_ns[row]

        # Of a symbolic block's native gates, only the one with angle ±1 keeps the symbol. Its
        # variants were made for z = `SYMBOLIC_Z` = 1/2, so that angle stands for ±2z.
        operations = [_remainder(op) for op in circuit.operations]
        remains = np.array([op is not None for op in operations])
        operation[gates] *= remains[operation[gates]] & (np.abs(angle[gates]) == 1)

        # A new node has the ports of its old one. Gaps inside a variant come from the menus.
        node, side = _runs(np.bincount(circuit.node)[old_node])
        old_port = circuit.first[old_node][node] + side
        gap = su2.mul(before, circuit.gap, after[circuit.previous])[old_port]
        is_inner = place[gates] > 0
        first_port = np.flatnonzero(side == 0)[gates[is_inner]]
        gap[first_port[:, None] + np.arange(2)] = menus.layer[row[is_inner]]
        return dataclasses.replace(
            circuit,
            wire=circuit.wire[old_port],
            node=node,
            gap=gap,
            code=code,
            angle=angle,
            duration_ns=duration_ns,
            operation=operation,
            operations=operations,
        )


def _distinct_interactions(
    circuit: BlockCircuit, blocks: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Returns the distinct rows (x, y, z, whether z is symbolic), and the row of each block."""
    used, operation_of = np.unique(circuit.operation[blocks], return_inverse=True)
    rows = np.array([_interaction(circuit.operations[index]) for index in used.tolist()])
    examples, row_of = distinct_rows(rows.round(_COORD_DECIMALS))
    return rows[examples], row_of[operation_of]


def _interaction(block: Operation | None) -> tuple[float, float, float, bool]:
    if isinstance(block, SymbolicBlock):
        return QUARTER * block.swaps, QUARTER * block.swaps, SYMBOLIC_Z, True
    assert isinstance(block, Block) and block.coords is not None
    return *block.coords, False


def _distinct_specs(
    circuit: BlockCircuit, blocks: np.ndarray, target: Target
) -> tuple[list[PairSpec], np.ndarray]:
    """Returns the distinct specs of the pairs in use, and the index of each block's."""
    first, size, qubits = circuit.first[blocks], len(circuit.wires), circuit.qubits
    keys = circuit.wire[first] * size + circuit.wire[first + 1]
    pairs, pair_of = np.unique(keys, return_inverse=True)
    specs = (target.pair_spec(qubits[key // size], qubits[key % size]) for key in pairs.tolist())
    index: dict[PairSpec, int] = {}
    spec_of = np.array([index.setdefault(spec.for_menus(), len(index)) for spec in specs])
    return list(index), spec_of[pair_of]


def _idle_loss_per_ns(circuit: BlockCircuit, target: Target) -> float:
    """Returns what other qubits lose, on average, for each ns by which a block grows.

    If all B blocks grow by δ, a circuit of depth D grows by D δ. Its n qubits then idle for
    (n D - 2 B) δ more, which is (n D / B - 2) δ for each block.
    """
    is_block = circuit.code == BLOCK
    depth = circuit.timing(np.zeros(len(circuit.node)), is_block).duration_ns
    rates = [1 - target.calibration(qubit).idle_fidelity(1.0) for qubit in circuit.qubits]
    return (len(rates) * depth / is_block.sum() - 2) * sum(rates) / len(rates)


def _remainder(operation: Operation | None) -> Operation | None:
    """Returns what an operation's node still needs once blocks have become native gates.

    A numeric block needs nothing. A symbolic A(x, y, z) leaves the formula of 2z, in half turns,
    for the one native gate whose angle depends on it. Any other operation stays.
    """
    if isinstance(operation, SymbolicBlock):
        return SymbolicZ(0.5 - operation.zz if operation.swaps else -operation.zz)
    return None if isinstance(operation, Block) else operation


def _runs(lengths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Lays runs of these lengths end to end. Returns each entry's run, and its place in that.

    >>> _runs(np.array([2, 1, 3]))
    (array([0, 0, 1, 2, 2, 2]), array([0, 1, 0, 0, 1, 2]))
    """
    run = np.repeat(np.arange(len(lengths)), lengths)
    return run, np.arange(len(run)) - (np.cumsum(lengths) - lengths)[run]
