"""Turning the SWAPs that the user wrote into a change of names, which costs nothing."""

import dataclasses
import math

from cirq_nativeswap.ir.builder import build
from cirq_nativeswap.ir.circuit import BlockCircuit, Placement
from cirq_nativeswap.ir.collecting import merge_blocks
from cirq_nativeswap.ir.operations import Block, Instruction, Operation, SymbolicBlock, zz_power
from cirq_nativeswap.linalg.kak import QUARTER


def elide_swaps(circuit: BlockCircuit) -> BlockCircuit:
    """Returns a circuit of canonical blocks without its SWAPs, or the same one if it has none.

    iSWAP and ZZ-SWAP are a ZZ rotation and a SWAP, and keep only the rotation. The result's
    `placement.final` says on whose wire each qubit now ends.
    """
    # Once a SWAP is gone, blocks may meet whose product holds another.
    while rotations := _rotations_left(circuit):
        name = list(range(len(circuit.qubits)))
        instructions: list[Instruction] = []
        for operation, wires in circuit.instructions():
            named = tuple([name[wire] for wire in wires])
            if operation in rotations:
                operation = rotations[operation]
                name[wires[0]], name[wires[1]] = named[::-1]
            instructions.append((operation, named))
        circuit = renamed(circuit, instructions, name)
    return circuit


def renamed(
    circuit: BlockCircuit, instructions: list[Instruction], name: list[int]
) -> BlockCircuit:
    """Returns a circuit with other instructions, after which wire i's qubit is on `name[i]`."""
    qubits = circuit.qubits
    readout = [(kept, tuple(name[wire] for wire in wires)) for kept, wires in circuit.readout]
    ends = {qubit: qubits[wire] for qubit, wire in zip(qubits, name)}
    if circuit.placement is not None:
        ends = {qubit: ends[end] for qubit, end in circuit.placement.final.items()}
    placement = Placement(dict(zip(qubits, qubits)), ends, "direct")
    return merge_blocks(build(qubits, instructions, readout, placement))


def _rotations_left(circuit: BlockCircuit) -> dict[object, Operation]:
    """Returns, for each operation that holds a SWAP, what is left without it."""
    left: dict[object, Operation] = {}
    for operation in circuit.operations:
        if isinstance(operation, SymbolicBlock) and operation.is_zz and operation.swaps:
            left[operation] = dataclasses.replace(operation, swaps=False)
        elif isinstance(operation, Block) and operation.coords and operation.coords[1] == QUARTER:
            # A(π/4, π/4, z) is SWAP · A(0, 0, z - π/4).
            left[operation] = zz_power(0.5 - 2 * operation.coords[2] / math.pi)
    return left
