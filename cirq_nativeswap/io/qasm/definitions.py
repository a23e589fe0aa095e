"""A file's gates: checking their definitions and calls, and expanding them."""

import collections
import difflib
import functools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import cirq
import numpy as np
import scipy.linalg
from openqasm import ast

from cirq_nativeswap.io.limits import check_nesting, check_operations
from cirq_nativeswap.io.qasm.arithmetic import number
from cirq_nativeswap.io.qasm.library import LIBRARY, OWN, Known, Steps, one_gate_u
from cirq_nativeswap.io.qasm.source import show

_MAX_MATRIX_QUBITS = 5
_PHASE = Known(1, 0, lambda a: cirq.GlobalPhaseGate(np.exp(1j * float(a))))


class Defined(NamedTuple):
    """A gate that the file defines. `alike` is the library's gate of its name and shape."""

    angles: tuple[str, ...]
    num_qubits: int
    body: list[tuple["Call", tuple[int, ...]]]
    names: Mapping[str, Any]
    size: int
    depth: int
    alike: Known | None


class Call(NamedTuple):
    """A gate with its unevaluated angles, and its modifiers from the outside in."""

    gate: Known | Defined
    angles: Sequence[ast.Expression]
    modifiers: Sequence[tuple[str, Any]] = ()

    @property
    def size(self) -> int:
        """The most work that expanding the call takes, in operations."""
        size = self.gate.size if isinstance(self.gate, Defined) else 1
        for kind, value in self.modifiers:
            size *= max(1, int(abs(value))) if kind == "pow" else 1
        return size


def barrier(num_qubits: int) -> cirq.Gate:
    """Returns what a barrier becomes: a wait of no length, which gates are not merged across."""
    return cirq.WaitGate(cirq.Duration(), num_qubits=num_qubits)


class Gates:
    """The gates in scope in one file."""

    def __init__(self) -> None:
        self._defined: dict[str, Defined] = {}
        self._opaque: set[str] = set()
        self._steps: dict[Any, Steps] = {}

    def __contains__(self, name: str) -> bool:
        return name in self._defined

    def declare_opaque(self, name: str) -> None:
        """Notes a gate without a body. Only the library can give it a meaning."""
        self._opaque.add(name)

    def define(self, node: ast.GateDefinition, names: Mapping[str, Any]) -> None:
        """Adds a definition, without expanding it."""
        name = node.name.name
        angles, qubits = ([item.name for item in items] for items in (node.parameters, node.qubits))
        if name in self._defined:
            raise ValueError(f"gate {name} is defined twice.")
        if len({*angles, *qubits}) < len(angles) + len(qubits):
            raise ValueError(f"the arguments of gate {name} must have different names.")
        position = {qubit: i for i, qubit in enumerate(qubits)}
        body = []
        for statement in node.body:
            if isinstance(statement, ast.Barrier):
                operands: Sequence[Any] = statement.operands or node.qubits
                call = Call(Known(0, len(operands), functools.partial(barrier, len(operands))), ())
            elif isinstance(statement, ast.GateCall | ast.GlobalPhase):
                call, operands = self.call(statement, names), statement.qubits
            else:
                raise ValueError(f"gate {name} may hold only gates. Got {show(statement)}")
            places = [
                position.get(o.name, -1) if type(o) is ast.Identifier else -1 for o in operands
            ]
            if -1 in places or len(set(places)) < len(places):
                raise ValueError(
                    f"gate {name} must act on its own qubits ({', '.join(qubits)}), each once. "
                    f"Got {show(statement)}"
                )
            body.append((call, tuple(places)))
        depth = 1 + max((c.gate.depth for c, _ in body if isinstance(c.gate, Defined)), default=0)
        check_nesting(depth)
        alike = LIBRARY.get(name) or OWN.get(name)
        if alike and (alike.num_angles, alike.num_qubits) != (len(angles), len(qubits)):
            alike = None
        size = max(1, sum(call.size for call, _ in body))
        self._defined[name] = Defined(tuple(angles), len(qubits), body, names, size, depth, alike)

    def call(self, node: ast.GateCall | ast.GlobalPhase, names: Mapping[str, Any]) -> Call:
        """Looks up a call's gate, and checks the numbers of its angles and qubits."""
        if isinstance(node, ast.GlobalPhase):
            name, angles = "gphase", [node.argument]
            gate: Known | Defined = _PHASE
        else:
            name, angles = node.name.name, node.arguments
            gate = self._defined.get(name) or LIBRARY.get(name) or self._unknown(name)
        if node.duration:
            raise ValueError(f"a gate lasts as long as the device says. Remove [...] after {name}.")
        check_nesting(len(node.modifiers))
        modifiers: list[tuple[str, Any]] = []
        for modifier in node.modifiers:
            kind, argument = modifier.kind.value, modifier.argument
            value = number(argument, names) if argument else 1.0
            counts = isinstance(value, float) and value.is_integer() and value > 0
            if not isinstance(value, float) or (kind != "pow" and not counts):
                raise ValueError(f"{kind} cannot take {value}.")
            modifiers.append(("pow", -1.0) if kind == "inv" else (kind, value))
        num_angles = len(gate.angles) if isinstance(gate, Defined) else gate.num_angles
        num_qubits = gate.num_qubits + sum(int(n) for kind, n in modifiers if kind != "pow")
        if len(angles) != num_angles:
            raise ValueError(f"{name} takes {num_angles} angle(s). Got {len(angles)}.")
        if len(node.qubits) != num_qubits:
            raise ValueError(f"{name} acts on {num_qubits} qubit(s). Got {len(node.qubits)}.")
        return Call(gate, angles, modifiers)

    def _unknown(self, name: str) -> Known:
        if name in self._opaque:
            raise ValueError(f"gate {name} is opaque, so its matrix is unknown. Give it a body.")
        close = difflib.get_close_matches(name.lower(), [*self._defined, *LIBRARY], 1)
        hint = f" Did you mean {close[0]}?" if close else ""
        raise ValueError(f"gate {name} is not defined before this line.{hint}")

    def expand(self, call: Call, angles: tuple[Any, ...], exact: bool = False) -> Steps:
        """Returns a call's steps. Their global phase is right only if `exact`."""
        check_operations(call.size)
        exact = exact or bool(call.modifiers)
        key = id(call.gate), angles, exact
        if not isinstance(call.gate, Defined):
            steps = _library_steps(call.gate, angles, exact)
        elif key in self._steps:
            steps = self._steps[key]
        else:
            steps = self._steps[key] = self._defined_steps(call.gate, angles, exact)
        width = call.gate.num_qubits
        for kind, value in reversed(call.modifiers):
            if kind == "pow":
                steps = _power(steps, width, value)
            else:
                steps = _controlled(steps, int(value), kind == "ctrl")
                width += int(value)
        return steps

    def operations(
        self, call: Call, angles: tuple[Any, ...], qubits: Sequence[cirq.Qid]
    ) -> list[cirq.Operation]:
        """Returns a call's operations on these qubits. Those that repeat are made once."""
        if len(qubits) > 1 and len(set(qubits)) < len(qubits):
            raise ValueError(f"a gate needs different qubits. Got {', '.join(map(str, qubits))}.")
        made: dict[int, cirq.Operation] = {}
        ops = []
        for step in self.expand(call, angles):
            gate, on = step
            if on:
                if id(step) not in made:
                    made[id(step)] = gate.on(*[qubits[k] for k in on])
                ops.append(made[id(step)])
        return ops

    def _body(self, gate: Defined, angles: tuple[Any, ...], exact: bool) -> Steps:
        names = collections.ChainMap(dict(zip(gate.angles, angles)), gate.names)  # type: ignore[arg-type]
        steps: Steps = []
        for call, places in gate.body:
            inner = self.expand(call, tuple(number(a, names) for a in call.angles), exact)
            if places == tuple(range(len(places))):
                steps += inner
            else:
                steps += [(part, tuple(places[i] for i in on)) for part, on in inner]
        return steps

    def _defined_steps(self, gate: Defined, angles: tuple[Any, ...], exact: bool) -> Steps:
        """Files define ecr, cs and the like in terms of cx. These stay whole if the body agrees."""
        if gate.alike and not exact and gate.size <= 100:
            symbolic = not all(isinstance(angle, float) for angle in angles)
            trials = [tuple(0.37 * k + 1.1 * i for i in range(len(angles))) for k in (1, -7, 23)]
            if all(self._agrees(gate, gate.alike, at) for at in (trials if symbolic else [angles])):
                return _library_steps(gate.alike, angles, exact)
        return self._body(gate, angles, exact)

    def _agrees(self, gate: Defined, known: Known, angles: tuple[Any, ...]) -> bool:
        body = self._body(gate, angles, False)
        if any(isinstance(part, cirq.WaitGate) or cirq.is_parameterized(part) for part, _ in body):
            return False
        ours, theirs = (_matrix(steps, gate.num_qubits) for steps in (known.steps(angles), body))
        return cirq.allclose_up_to_global_phase(ours, theirs, rtol=0, atol=1e-12)


def _library_steps(gate: Known, angles: tuple[Any, ...], exact: bool) -> Steps:
    numeric = all(isinstance(angle, float) for angle in angles)
    if gate is _PHASE and not (exact and numeric):
        if exact:
            raise ValueError("a symbolic gphase cannot stand under a modifier. Use p instead.")
        return []
    if numeric and not exact and (gate is LIBRARY["u"] or gate is LIBRARY["u2"]):
        return [(one_gate_u(*(np.pi / 2, *angles)[-3:]), (0,))]
    return gate.steps(angles)


def _matrix(steps: Steps, width: int) -> np.ndarray:
    tensor = np.eye(2**width, dtype=complex).reshape((2,) * 2 * width)
    for gate, on in steps:
        part = cirq.unitary(gate).reshape((2,) * 2 * len(on))
        tensor = cirq.targeted_left_multiply(part, tensor, on) if on else part * tensor
    return tensor.reshape(2**width, 2**width)


def _controlled(steps: Steps, count: int, on_one: bool) -> Steps:
    own = tuple(range(count))
    controlled: Steps = []
    for gate, on in steps:
        moved = tuple(count + i for i in on)
        if isinstance(gate, cirq.WaitGate):
            controlled.append((gate, moved))
        elif isinstance(gate, cirq.GlobalPhaseGate):
            phase = cirq.Z ** (np.angle(complex(gate.coefficient)) / np.pi)
            controlled.append((phase.controlled(count - 1) if count > 1 else phase, own))
        else:
            controlled.append((gate.controlled(count), own + moved))
    flips: Steps = [] if on_one else [(cirq.X, (i,)) for i in own]
    return flips + controlled + flips


def _power(steps: Steps, width: int, power: float) -> Steps:
    if power.is_integer():
        if power < 0:
            steps = [
                (gate if isinstance(gate, cirq.WaitGate) else cirq.inverse(gate), on)
                for gate, on in reversed(steps)
            ]
        return steps * int(abs(power))
    if width > _MAX_MATRIX_QUBITS or any(cirq.is_parameterized(gate) for gate, _ in steps):
        raise ValueError(
            f"pow({power}) needs a gate with numeric angles on at most {_MAX_MATRIX_QUBITS} qubits."
        )
    diagonal, basis = scipy.linalg.schur(_matrix(steps, width), output="complex")
    angles = np.angle(np.diag(diagonal))
    angles[angles < 1e-9 - np.pi] = np.pi  # The principal branch: -1 is exp(+iπ).
    matrix = basis * np.exp(1j * power * angles) @ basis.conj().T
    gate = cirq.MatrixGate(matrix) if width else cirq.GlobalPhaseGate(matrix[0, 0])
    return [(gate, tuple(range(width)))]
