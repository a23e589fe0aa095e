"""Choosing which gates to cut."""

import collections
import dataclasses
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import cirq
import networkx as nx

from cirq_nativeswap._checks import one_of, real_number, whole_number
from cirq_nativeswap._options import Options
from cirq_nativeswap._progress import progress
from cirq_nativeswap._sampling import MAX_REPETITIONS
from cirq_nativeswap.compiler.gatesets import NativeGateset, routing_pipeline
from cirq_nativeswap.compiler.lending import Ancilla
from cirq_nativeswap.compiler.pipeline import Pipeline
from cirq_nativeswap.compiler.unplaced import read_unplaced
from cirq_nativeswap.cutting.decomposition import Rotation, as_rotation
from cirq_nativeswap.cutting.template import FORMS, CutTemplate, Setting
from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.ir.lowering import unitary_of
from cirq_nativeswap.ir.operations import Block, Instruction, Kept
from cirq_nativeswap.ir.symbolic import pair_matrix, pair_runs
from cirq_nativeswap.ir.unrolling import flat_operations

#: `operation.with_tags(MARK)` asks for a gate to be cut.
MARK = "cut"
MAX_CUTS = 1_000
MAX_OVERHEAD = 10_000.0

#: Each round of the choice routes the circuit again for at most this many sets of gates.
_CANDIDATES = 16
#: Each of those routings has this share of the effort.
_TRIAL_EFFORT = 0.25


@dataclasses.dataclass(frozen=True)
class CutPlan:
    """What `estimate` will do with the same arguments. Print it, or show it in a notebook.

    Attributes:
        cuts: The gates that become virtual, on the circuit's own qubits.
        terms: The number of circuits in the signed sum, for each group of observables.
        sampling_overhead: The most by which the cuts multiply the shots needed for a given error.
        swaps: The SWAPs that routing still puts in. Most merge with a neighbouring gate. A gate
            that is bridged across another qubit counts as one.
        swaps_saved: How many more it puts in with no cut.
    """

    cuts: tuple[cirq.Operation, ...]
    terms: int
    sampling_overhead: float
    swaps: int
    swaps_saved: int

    def __str__(self) -> str:
        cuts = ", ".join(f"({op.qubits[0]}, {op.qubits[1]})" for op in self.cuts)
        rows = {
            "cuts": cuts or "none",
            "terms": f"{self.terms:,}",
            "sampling overhead": f"{self.sampling_overhead:,.2f}",
            "SWAPs": f"{self.swaps:,} ({self.swaps_saved:,} saved)",
        }
        return "\n".join(f"{name:<19}{value}" for name, value in rows.items())

    def _repr_pretty_(self, printer: object, cycle: bool) -> None:
        printer.text(str(self))  # type: ignore[attr-defined]


def plan_cuts(
    circuit: cirq.AbstractCircuit,
    device: NativeDevice,
    repetitions: int = 10_000,
    max_cuts: int = 1,
    seed: int = 0,
    *,
    form: str = "auto",
    max_overhead: float = MAX_OVERHEAD,
    initial_mapping: Mapping[cirq.Qid, cirq.Qid] | None = None,
    gateset: NativeGateset | None = None,
    objective: str = "fidelity",
    effort: float = 1.0,
    tolerance: float = 0.0,
    context: cirq.TransformerContext | None = None,
) -> CutPlan:
    """Returns the cuts that `estimate` makes with these arguments, and runs nothing.

    >>> from cirq_nativeswap import AQTDevice
    >>> q = cirq.LineQubit.range(6)
    >>> ring = cirq.Circuit(cirq.H.on_each(q), [cirq.CZ(q[i - 1], q[i]) for i in range(6)])
    >>> plan = plan_cuts(ring, AQTDevice.line(6))
    >>> len(plan.cuts), plan.terms, round(plan.sampling_overhead, 6), plan.swaps
    (1, 10, 9.0, 0)
    """
    options = Options.checked(
        objective=objective,
        effort=effort,
        seed=seed,
        tolerance=tolerance,
        initial_mapping=initial_mapping,
        context=context,
    )
    setting = read_setting(circuit, routing_pipeline(device, gateset, options), form)
    template = choose(setting, repetitions, max_cuts, max_overhead)
    uncut = CutTemplate(setting, {}) if template.cuts else template
    return CutPlan(
        cuts=tuple(_as_operation(circuit, setting, index) for index in template.cuts),
        terms=template.terms,
        sampling_overhead=template.overhead,
        swaps=template.swaps,
        swaps_saved=uncut.swaps - template.swaps,
    )


def read_setting(circuit: cirq.AbstractCircuit, pipeline: Pipeline, form: str) -> Setting:
    """Checks a circuit, and joins gates that together make one ZZ rotation."""
    one_of("form", form, FORMS)
    for op in (*flat_operations(circuit), *circuit.all_operations()):
        if MARK in op.tags:
            _marked_block(op)
    ignored = [MARK, *pipeline.context.tags_to_ignore]
    read = read_unplaced(circuit, pipeline.target.device, ignored, pipeline.options)
    if names := sorted(cirq.parameter_names(circuit)):
        raise ValueError(
            f"The circuit's symbols need values: use cirq.resolve_parameters. Got {names[:10]}."
        )
    if read.readout:
        raise ValueError(
            "estimate adds the final measurements itself. Remove the circuit's own, with "
            f"cirq.drop_terminal_measurements. Got {read.readout[0][0].op}."
        )
    instructions, marked = list(read.instructions()), {}
    for index, (operation, wires) in enumerate(instructions):
        if isinstance(operation, Kept) and MARK in operation.op.tags:
            marked[index], instructions[index] = operation.op, (_marked_block(operation.op), wires)
    prefix = "_"
    while any(key.startswith(prefix) for key in circuit.all_measurement_key_names()):
        prefix += "_"
    instructions = instructions if marked else _with_whole_rotations(instructions)
    return Setting(read, instructions, marked, pipeline, form, prefix)


def _with_whole_rotations(instructions: list[Instruction]) -> list[Instruction]:
    """Joins each run on a pair that is one ZZ rotation. Other runs stay gates that can be cut."""
    is_gate = (isinstance(operation, tuple | Block) for operation, _ in instructions)
    joined: list[Instruction] = []
    for indices in pair_runs((wires for _, wires in instructions), is_gate):
        run = [instructions[index] for index in indices]
        if len(blocks := [k for k, (gate, _) in enumerate(run) if isinstance(gate, Block)]) > 1:
            matrix = pair_matrix(run[: blocks[-1] + 1], run[0][1])
            if as_rotation(matrix):
                run[: blocks[-1] + 1] = [(Block(matrix), run[0][1])]
        joined += run
    return joined


def _marked_block(op: cirq.Operation) -> Block:
    matrix = unitary_of(op.untagged) if op.gate is not None and len(op.qubits) == 2 else None
    if matrix is None or as_rotation(matrix) is None:
        raise ValueError(
            "Only a two-qubit gate that is a ZZ rotation up to one-qubit gates can be cut, as CZ, "
            f"CNOT and their powers are. Got {op}."
        )
    return Block(matrix)


def _rotations(setting: Setting, indices: Iterable[int]) -> dict[int, Rotation]:
    """Returns the ZZ rotation of each of these blocks that is one."""
    blocks: dict[int, Any] = {index: setting.instructions[index][0] for index in indices}
    return {i: rotation for i, block in blocks.items() if (rotation := as_rotation(block.matrix))}


def _as_operation(circuit: cirq.AbstractCircuit, setting: Setting, index: int) -> cirq.Operation:
    """Returns a cut block as the user's own gate, or as a matrix if it is not one of those."""
    if index in setting.marked:
        return setting.marked[index]
    block, wires = setting.instructions[index]
    assert isinstance(block, Block)
    qubits = tuple(setting.qubits[wire] for wire in wires)
    for op in flat_operations(circuit):
        if op.qubits == qubits and (matrix := unitary_of(op)) is not None:
            if cirq.allclose_up_to_global_phase(matrix, block.matrix):
                return op
    return cirq.MatrixGate(block.matrix, unitary_check=False).on(*qubits)


def choose(setting: Setting, repetitions: int, max_cuts: int, max_overhead: float) -> CutTemplate:
    """Returns the template with the marked gates cut or, if none is marked, those that pay."""
    repetitions = whole_number("repetitions", repetitions, 2, MAX_REPETITIONS)
    max_cuts = whole_number("max_cuts", max_cuts, 0, MAX_CUTS)
    max_overhead = real_number("max_overhead", max_overhead, 1)
    marked = setting.marked
    if not max_cuts:
        return CutTemplate(setting, {})
    if not marked:
        return _best(setting, repetitions, max_cuts, max_overhead)
    if len(marked) > max_cuts:
        raise ValueError(
            f"The circuit marks {len(marked)} gates to cut, but max_cuts is {max_cuts}. Raise it."
        )
    template = CutTemplate(setting, _rotations(setting, marked))
    if not _affordable(template, max_overhead):
        raise ValueError(
            f"The {len(marked)} cuts multiply the shots needed by {template.overhead:,.6g}, and "
            f"max_overhead is {max_overhead:,.6g}. Cut fewer gates, or raise max_overhead."
        )
    return template


def _affordable(template: CutTemplate, max_overhead: float) -> bool:
    return template.overhead <= max_overhead * (1 + 1e-9)


def _best(setting: Setting, repetitions: int, max_cuts: int, max_overhead: float) -> CutTemplate:
    """Adds cuts while they save SWAPs and lower the expected squared error."""

    def squared_error(template: CutTemplate) -> float:
        # Noise shrinks a value of size 1 by the fidelity, and shots add variance.
        return round(math.expm1(-template.loss) ** 2 + template.overhead / repetitions, 12)

    best = CutTemplate(setting, {})
    while best.swaps and len(best.cuts) < max_cuts:
        options = list(_candidates(setting, best, max_cuts - len(best.cuts)))
        trials = (
            CutTemplate(setting, best.cuts | more, _TRIAL_EFFORT)
            for more in progress(options, "Choosing cuts")
        )
        useful = [t for t in trials if t.swaps < best.swaps and _affordable(t, max_overhead)]
        if not useful:
            break
        trial = min(useful, key=squared_error)
        again = CutTemplate(setting, trial.cuts)
        if again.swaps < best.swaps and _affordable(again, max_overhead):
            trial = min(again, trial, key=squared_error)
        if squared_error(trial) >= squared_error(best):
            break
        best = trial
    return best


def _candidates(setting: Setting, current: CutTemplate, room: int) -> Iterator[dict[int, Rotation]]:
    """Yields sets of gates to try: all those of a pair, then single ones, far pairs first."""
    gates: dict[frozenset[int], list[int]] = collections.defaultdict(list)
    # A plan names its cuts by the user's qubits.
    lent = {wire for wire, qubit in enumerate(setting.qubits) if isinstance(qubit, Ancilla)}
    for index, (operation, wires) in enumerate(setting.instructions):
        if isinstance(operation, Block) and index not in current.cuts and lent.isdisjoint(wires):
            gates[frozenset(wires)].append(index)
    chip, placement = setting.pipeline.target.chip, current.placement

    def remoteness(indices: list[int]) -> float:
        """Returns how far apart a pair is at the start, at the end and in the user's numbering."""
        a, b = setting.instructions[indices[0]][1]
        total = abs(a - b)
        for mapping in (placement.initial, placement.final):
            sites = [chip.site[mapping[setting.qubits[wire]]] for wire in (a, b)]
            try:
                total += nx.shortest_path_length(chip.graph, *sites)
            except nx.NetworkXNoPath:  # Their gates amount to nothing, so they were not routed.
                return -math.inf
        return total

    pairs = sorted(gates.values(), key=remoteness, reverse=True)
    options = [on_pair for on_pair in pairs if len(on_pair) <= room]
    options += [
        [index] for on_pair in pairs if len(on_pair) > 1 for index in (on_pair[0], on_pair[-1])
    ]
    found = 0
    for indices in options:
        cuts = _rotations(setting, indices)
        if len(cuts) == len(indices):
            yield cuts
            if (found := found + 1) == _CANDIDATES:
                return
