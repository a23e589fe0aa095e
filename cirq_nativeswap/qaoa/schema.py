"""The saved form of a QAOA program. Every field name of the file is here, and nowhere else.

Version 1 is a JSON object with these fields, in this order:

    version     1
    circuit     the native circuit
    gateset     the gateset, with its device
    problem     nodes: the labels; couplings: [i, j, w]; fields: h of each spin; offset
    plan        strategy: its name; order: the spin on each wire at the start, or -1;
                steps: [wire, wire, interact, swap]; sites: the device's qubit number of each wire
    gammas      γ of each layer
    betas       β of each layer
    readout     for each measured bit, the spins whose parity it is
    seed        the seed of decoding

A program with a tolerance or another objective than "fidelity" has version 2. Its plan also has
left_out: [i, j] of each coupling that was dropped; and objective: the name.

A program with the strategy "strings", another mixer or another initial state has version 3. Its
problem also has higher_terms: [spins, w]. The steps of "strings" are CNOTs: [control, target]. Its
plan has the fields of version 2, and these:

    ones         each spin's initial probability of 1, or null for |+⟩
    axes         the weights of X, Y and Z in each spin's mixer, or null for X
    pairs        [i, j, w] of each XY mixer; with w = 0, of spins that are only placed together
    mixing       their order and steps after the first layer and after the second, or nothing
    preparation  the circuit of the user's own initial state on the device's qubits, or null

A program with the strategy "twine", or a SWAP network that saves CNOTs on |+⟩, has version 4. The
steps of "twine" are CNOTs. The plan has the fields of version 3, and uses_plus: true or false.
"""

import numbers
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import cirq

from cirq_nativeswap._checks import one_of
from cirq_nativeswap._options import Objective
from cirq_nativeswap._serial import check_version
from cirq_nativeswap.compiler.gatesets import NativeGateset
from cirq_nativeswap.qaoa.ansatz import Ansatz
from cirq_nativeswap.qaoa.encoding import StringEncoding
from cirq_nativeswap.qaoa.plan import Plan
from cirq_nativeswap.qaoa.problem import Angles, Problem, as_angles
from cirq_nativeswap.qaoa.strategies import STRATEGIES
from cirq_nativeswap.routing.networks.readout import ReadoutMap
from cirq_nativeswap.routing.networks.swap_schedule import Meeting, SwapSchedule
from cirq_nativeswap.routing.strings.parities import CnotSchedule


class ProgramParts(NamedTuple):
    """All that a QAOA program consists of: the arguments of its constructor."""

    circuit: cirq.AbstractCircuit
    gateset: NativeGateset
    problem: Problem
    plan: Plan
    gammas: Angles
    betas: Angles
    readout: ReadoutMap
    seed: int


def to_saved(parts: ProgramParts) -> dict[str, Any]:
    """Returns the fields of the oldest version that holds the program, for `cirq.to_json`."""
    problem, plan = parts.problem, parts.plan
    version = 2 if plan.left_out or plan.objective is not Objective.FIDELITY else 1
    if isinstance(plan.schedule, CnotSchedule) or plan.ansatz != Ansatz():
        version = 3
    if plan.uses_plus or plan.strategy == "twine":
        version = 4
    options: dict[str, Any] = {}
    if version >= 2:
        options |= {"left_out": plan.left_out, "objective": plan.objective.value}
    if version >= 3:
        options |= {
            "ones": plan.ansatz.ones,
            "axes": plan.ansatz.axes,
            "pairs": plan.ansatz.pairs,
            "mixing": [_saved_schedule(schedule) for schedule in plan.mixing],
            "preparation": None if plan.preparation is None else plan.preparation.unfreeze(),
        }
    if version >= 4:
        options["uses_plus"] = plan.uses_plus
    return {
        "version": version,
        "circuit": parts.circuit.unfreeze(copy=False),
        "gateset": parts.gateset,
        "problem": {
            "nodes": [_saved_label(node) for node in problem.nodes],
            "couplings": problem.couplings,
            "fields": problem.fields,
            "offset": problem.offset,
            **({"higher_terms": problem.higher_terms} if version >= 3 else {}),
        },
        "plan": {
            "strategy": plan.strategy,
            **_saved_schedule(plan.schedule),
            "sites": plan.sites,
            **options,
        },
        "gammas": parts.gammas,
        "betas": parts.betas,
        "readout": parts.readout.rows,
        "seed": parts.seed,
    }


def from_saved(saved: Mapping[str, Any]) -> ProgramParts:
    """Returns the parts of a program from the fields that `cirq.read_json` has read."""
    check_version("QAOA program", saved["version"], newest=4)
    problem, plan = saved["problem"], saved["plan"]
    nodes = tuple(map(_opened_label, problem["nodes"]))
    one_of("The strategy of a saved program", plan["strategy"], tuple(STRATEGIES))
    encoding = STRATEGIES[plan["strategy"]].encoding
    ones, axes, preparation = (plan.get(name) for name in ("ones", "axes", "preparation"))
    opened_schedule = _opened_cnots if isinstance(encoding, StringEncoding) else _opened_swaps
    gammas, betas = as_angles(saved["gammas"], saved["betas"])
    return ProgramParts(
        circuit=saved["circuit"],
        gateset=saved["gateset"],
        problem=Problem(
            nodes=nodes,
            couplings=tuple((i, j, w) for i, j, w in problem["couplings"]),
            fields=tuple(problem["fields"]),
            offset=problem["offset"],
            higher_terms=tuple((tuple(spins), w) for spins, w in problem.get("higher_terms", ())),
        ),
        plan=Plan(
            strategy=plan["strategy"],
            encoding=encoding,
            schedule=opened_schedule(plan),
            sites=tuple(plan["sites"]),
            left_out=tuple((i, j) for i, j in plan.get("left_out", ())),
            objective=Objective.named(plan.get("objective", "fidelity")),
            ansatz=Ansatz(
                ones=None if ones is None else tuple(ones),
                axes=None if axes is None else tuple((x, y, z) for x, y, z in axes),
                pairs=tuple((i, j, w) for i, j, w in plan.get("pairs", ())),
            ),
            mixing=tuple(map(_opened_swaps, plan.get("mixing", ()))),
            preparation=None if preparation is None else preparation.freeze(),
            uses_plus=plan.get("uses_plus", False),
        ),
        gammas=gammas,
        betas=betas,
        readout=ReadoutMap(rows=tuple(map(tuple, saved["readout"])), spins=len(nodes)),
        seed=saved["seed"],
    )


def _saved_schedule(schedule: SwapSchedule | CnotSchedule) -> dict[str, Any]:
    if isinstance(schedule, CnotSchedule):
        return {"order": schedule.order, "steps": schedule.meetings}
    steps = [[m.a, m.b, m.interact, m.swap] for m in schedule.meetings]
    return {"order": schedule.order, "steps": steps}


def _opened_swaps(saved: Mapping[str, Any]) -> SwapSchedule:
    meetings = (Meeting(a=a, b=b, interact=zz, swap=swap) for a, b, zz, swap in saved["steps"])
    return SwapSchedule(order=tuple(saved["order"]), meetings=tuple(meetings))


def _opened_cnots(saved: Mapping[str, Any]) -> CnotSchedule:
    cnots = tuple((control, target) for control, target in saved["steps"])
    return CnotSchedule(order=tuple(saved["order"]), meetings=cnots)


def _saved_label(label: Hashable) -> Any:
    """Returns a node's label in types that JSON has. A list stands for a tuple."""
    if isinstance(label, tuple):
        return [_saved_label(part) for part in label]
    if isinstance(label, frozenset):
        return {"frozenset": sorted(map(_saved_label, label), key=repr)}
    if isinstance(label, bytes):
        return {"bytes": label.hex()}
    if label is None or isinstance(label, str | float | numbers.Integral | cirq.Qid):
        return label
    raise TypeError(
        "To be saved, a node's label must be a string, bytes, an int, a float or a qubit, or a "
        f"tuple or frozenset of those. Got {label!r}."
    )


def _opened_label(saved: Any) -> Hashable:
    """Undoes `_saved_label`."""
    if isinstance(saved, list):
        return tuple(map(_opened_label, saved))
    if not isinstance(saved, dict):
        return saved
    if "frozenset" in saved:
        return frozenset(map(_opened_label, saved["frozenset"]))
    return bytes.fromhex(saved["bytes"])
