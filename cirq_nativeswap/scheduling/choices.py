"""A track with a menu on each block: what each choice of variants costs, and what it plays."""

import dataclasses
import functools
from typing import Any

import numpy as np

from cirq_nativeswap.devices.operations import SLOT_PULSES
from cirq_nativeswap.ir.circuit import BLOCK, BlockCircuit
from cirq_nativeswap.ir.operations import Block, Operation, SymbolicZ, SymbolicZZ
from cirq_nativeswap.linalg import su2
from cirq_nativeswap.linalg.kak import QUARTER
from cirq_nativeswap.linalg.weyl import Shape, shapes
from cirq_nativeswap.synthesis.menus import Menus, PairSpec, build_menus
from cirq_nativeswap.synthesis.target import Target

# Tables only guide the search, so they can afford a tolerance that arccos meets.
_TABLE_ATOL = 1e-7
_CHUNK = 1 << 18


@dataclasses.dataclass(frozen=True)
class Choices:
    """Blocks with their menus. A choice gives each node an index into its menu.

    Attributes:
        track: The track. Each block stands for its bare A(x, y, z): the rest is in the gaps.
        menus: The menus.
        menu: For each node, its menu. Nodes that are no blocks have -1.
        shape: For each node, its Shape. Nodes that are no blocks are generic.
    """

    track: BlockCircuit
    menus: Menus
    menu: np.ndarray
    shape: np.ndarray

    @classmethod
    def of(cls, track: BlockCircuit, target: Target) -> "Choices":
        """Synthesises the blocks of a circuit that has some. They must be canonical."""
        nodes = np.flatnonzero(track.code == BLOCK)
        ports = track.first[nodes, None] + np.arange(2)
        used, block = np.unique(track.operation[nodes], return_inverse=True)
        rows = np.array([_interaction(track.operations[k]) for k in used.tolist()])

        pairs, pair = np.unique(track.wire[ports] @ [len(track.wires), 1], return_inverse=True)
        sites: dict[PairSpec, int] = {}
        site = np.empty(len(pairs), int)
        for k, code in enumerate(pairs.tolist()):
            own = target.pair_spec(*(track.qubits[wire] for wire in divmod(code, len(track.wires))))
            site[k] = sites.setdefault(own, len(sites))

        # Equal interactions on equal pairs share a menu.
        _, example, kind = np.unique(_as_bytes(rows.round(14)), True, True)
        keys, own_menu = np.unique(kind[block] * len(sites) + site[pair], return_inverse=True)
        kinds, places = np.divmod(keys, len(sites))
        coords, symbolic = rows[example[kinds], :3], rows[example[kinds], 3].astype(int)
        menus = build_menus(coords, symbolic, places, list(sites), target.templates)

        menu, shape = np.full(len(track.code), -1), np.zeros(len(track.code), int)
        menu[nodes], shape[nodes] = own_menu, shapes(coords)[own_menu]
        return cls(track, menus, menu, shape)

    @functools.cached_property
    def count(self) -> np.ndarray:
        """For each node, the number of its variants."""
        return np.where(self.menu < 0, 1, self.menus.count[self.menu])

    @functools.cached_property
    def side(self) -> np.ndarray:
        """For each port of a block, 0 or 1."""
        return (np.arange(len(self.track.node)) - self.track.first[self.track.node]) & 1

    @functools.cached_property
    def outlet(self) -> np.ndarray:
        """For each port, the one at which a gate that passes through its block comes out."""
        crosses = self.shape[self.track.node] >= Shape.ZZ_SWAP
        return np.arange(len(crosses)) + crosses * (1 - 2 * self.side)

    @functools.cached_property
    def _outer(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The variants of each menu, and their first and last layers. Index -1 is for no block."""
        menus, nothing = self.menus, np.broadcast_to(su2.IDENTITY, (1, 2, 2))
        return (
            np.pad(menus.variants, ((0, 1), (0, 0)), constant_values=-1),
            np.concatenate([menus.layer[menus.start], nothing]),
            np.concatenate([menus.last_layer, nothing]),
        )

    @functools.cached_property
    def _outer_angles(self) -> tuple[np.ndarray, np.ndarray]:
        _, before, after = self._outer
        return su2.folded_polar(before), su2.folded_polar(after)

    def is_square(self) -> np.ndarray:
        """Returns, for each node and variant, whether no outer gate takes two pulses."""
        pulses = su2.pulse_count(np.concatenate(self._outer_angles, axis=1))
        return (pulses.max(axis=1) < 2)[self._outer[0][self.menu]]

    def outer_gates(self, choice: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Returns, for each port, the gate that the variant has before and after its steps."""
        variants, before, after = self._outer
        variant = variants[self.menu, choice][self.track.node]
        return before[variant, self.side], after[variant, self.side]

    def tables(self) -> tuple[np.ndarray, np.ndarray]:
        """Returns tables of a gap's pulses by the variants before and after it, and each gap's."""
        track, width = self.track, self.menus.variants.shape[1]
        slotted = track.flags("slotted")
        ends = self.menu[track.node] * 4 + slotted * 2 + self.side
        # Any map that tells gaps apart will do: a collision could only mislead the search.
        features = [*track.gap.view(float).T, ends, ends[track.previous], track.pulse_ns > 0]
        key = sum(feature * np.sqrt(p) for feature, p in zip(features, (2, 3, 5, 7, 11, 13, 17)))
        _, ports, kind = np.unique(np.round(key, 9), return_index=True, return_inverse=True)
        tables = np.empty((len(ports), width, width), np.uint8)
        swings = self.shape[track.node] >= Shape.ZZ
        group = 2 * swings[track.previous[ports]] + swings[ports]
        for own in np.unique(group).tolist():
            rows = np.flatnonzero(group == own)
            for chunk in np.array_split(rows, 1 + len(rows) * width**2 // _CHUNK):
                tables[chunk] = self._tables(ports[chunk], own > 1, own % 2 == 1)

        opens, closes = (np.append(flags, False)[self._outer[0]] for flags in self.menus.slotted())
        if slotted.any() or opens.any() or closes.any():
            sources = track.previous[ports]
            closed = closes[self.menu[track.node[sources]]] | slotted[sources, None]
            opened = opens[self.menu[track.node[ports]]] | slotted[ports, None]
            tables[closed[:, :, None] | opened[:, None, :]] = SLOT_PULSES
        tables[track.pulse_ns[ports] == 0] = 0
        flat = _as_bytes(tables.reshape(len(tables), -1))
        _, example, table = np.unique(flat, return_index=True, return_inverse=True)
        return tables[example], table[kind]

    def _tables(self, ports: np.ndarray, first_swings: bool, second_swings: bool) -> np.ndarray:
        """A gap is free if the axes of the steps beside it can be lined up, and one pulse if they
        can be set at right angles. A block that passes Z rotations can swing its axis on a cone.
        It does that for the gap before it, or for the one after if the first cannot gain.
        """
        track, (variants, before, after) = self.track, self._outer
        sources, (entry_angle, exit_angle) = track.previous[ports], self._outer_angles
        earlier, later = (variants[self.menu[track.node[at]]] for at in (sources, ports))
        leaves, enters = (earlier, self.side[sources, None]), (later, self.side[ports, None])
        gap = track.gap[ports, None]
        between = gap if first_swings else su2.mul(gap, after[leaves])
        z, w = su2.z_image(between)
        if second_swings:
            cosine, wanted = z[:, :, None], entry_angle[enters][:, None, :]
        else:
            to_z, to_w = su2.z_image(su2.inverse(before[enters]))
            cosine = np.stack([z, w.real, w.imag], 2) @ np.stack([to_z, to_w.real, to_w.imag], 1)
            wanted = np.zeros(1)
        least = most = np.arccos(np.minimum(np.abs(cosine), 1))
        settled: Any = True
        if first_swings:
            opening = exit_angle[leaves][:, :, None]
            spare = entry_angle[earlier, self.side[self.outlet[sources], None]] < _TABLE_ATOL
            spare |= (self.shape[track.node[sources]] == Shape.SWAP)[:, None]
            least, most = np.abs(least - opening), most + opening
            settled = spare[:, :, None] | (most - least < _TABLE_ATOL)
            most = np.where(settled, most, least)
        free = settled & (least - _TABLE_ATOL < wanted) & (wanted < most + _TABLE_ATOL)
        return (2 - (wanted > np.pi / 2 - _TABLE_ATOL - most).view(np.uint8)) * ~free

    def played(self, choice: np.ndarray, before: np.ndarray, after: np.ndarray) -> BlockCircuit:
        """Returns the track with the chosen steps in place of the blocks, and these outer gates."""
        track, menus = self.track, self.menus
        is_block = self.menu >= 0
        variant = menus.variants[self.menu, choice]
        length = np.where(is_block, menus.length[variant], 1)
        origin = np.repeat(np.arange(len(length)), length)
        start = np.cumsum(length) - length
        place = np.arange(len(origin)) - start[origin]
        steps = np.flatnonzero(is_block[origin])
        source = menus.start[variant[origin[steps]]] + place[steps]

        step, angle, ns, item = (
            a[origin] for a in (track.code, track.angle, track.duration_ns, track.operation)
        )
        step[steps], angle[steps] = menus.step[source], menus.angle[source]
        ns[steps] = menus.step_ns[source]
        items = [_without_blocks(operation) for operation in track.operations]
        has_symbol = np.array([entry is not None for entry in items])
        item[steps] *= has_symbol[item[steps]] & (np.abs(angle[steps]) == 1)

        width = np.bincount(track.node)[origin]
        node = np.repeat(np.arange(len(origin)), width)
        first = np.cumsum(width) - width
        old_port = np.arange(len(node)) + (track.first[origin] - first)[node]
        gap = su2.mul(before, track.gap, after[track.previous])[old_port]
        inner = place[steps] > 0
        gap[first[steps[inner], None] + np.arange(2)] = menus.layer[source[inner]]
        return dataclasses.replace(
            track,
            wire=track.wire[old_port],
            node=node,
            gap=gap,
            code=step,
            angle=angle,
            duration_ns=ns,
            operation=item,
            operations=items,
        )


def _interaction(block: Any) -> tuple[float, ...]:
    """Returns a block's x, y and z, and whether z is symbolic. Then it stands as 1/2."""
    if isinstance(block, SymbolicZZ):
        return QUARTER * block.swaps, QUARTER * block.swaps, 0.5, 1
    return *block.coords, 0


def _without_blocks(operation: Operation | None) -> Operation | None:
    """Of a block, only a symbolic angle is left once it is played: 2z, in half turns."""
    if isinstance(operation, SymbolicZZ):
        return SymbolicZ(0.5 - operation.half_turns if operation.swaps else -operation.half_turns)
    return None if isinstance(operation, Block) else operation


def _as_bytes(rows: np.ndarray) -> np.ndarray:
    """Returns each row as one value, which `np.unique` sorts much faster."""
    return np.ascontiguousarray(rows).view(f"V{rows.shape[1] * rows.itemsize}").ravel()
