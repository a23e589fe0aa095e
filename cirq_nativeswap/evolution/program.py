"""A compiled time evolution, with the product formula that it plays."""

import functools
from collections.abc import Sequence
from typing import Any, Self

import cirq
import sympy

from cirq_nativeswap._checks import real_number, whole_number
from cirq_nativeswap._operators import Operator, Term
from cirq_nativeswap._serial import check_version
from cirq_nativeswap.compiler.program import Program
from cirq_nativeswap.evolution.formula import Formula, Lap

#: The key of the one measurement.
KEY = "m"


class EvolutionProgram(Program):
    """What `compile_evolution` returns: a `Program` that knows its product formula.

    `decode` gives the key "m", with a column for each of `qubits`.
    """

    def __init__(
        self, *, formula: Formula, mode_order: Sequence[int] | None = None, **program: Any
    ) -> None:
        super().__init__(**program)
        self._formula = formula
        self._mode_order = None if mode_order is None else tuple(mode_order)

    @property
    def qubits(self) -> tuple[cirq.Qid, ...]:
        """The user's qubits, sorted. Qubit or mode i of a numbered operator is `LineQubit(i)`."""
        return self._formula.qubits

    @property
    def formula(self) -> cirq.Circuit:
        """The product formula that is played, on `qubits`, less the initial state and the readout.

        The native circuit equals it up to a global phase, and with `final_mapping`.
        """
        return self._plain_circuit.unfreeze(copy=True)

    @functools.cached_property
    def _plain_circuit(self) -> cirq.FrozenCircuit:
        return self._formula.circuit().freeze()

    @property
    def mode_order(self) -> tuple[cirq.Qid, ...]:
        """The Jordan-Wigner order in which the modes end. Only fermionic SWAPs change it.

        The final state has a CZ more than the formula's for each two modes that are out of order
        here. That changes no bit of "m", and `estimate` allows for it.
        """
        return tuple(self.qubits[i] for i in self._mode_order or range(len(self.qubits)))

    def _on_device(self, observable: Operator) -> Operator:
        """Conjugates by the CZ of each two modes that have changed places, and then moves."""
        used = {observable.qubits[i] for factors, _ in observable.terms for i, _ in factors}
        if self._mode_order is not None and used <= set(self.qubits):  # Others are refused below.
            place = {qubit: k for k, qubit in enumerate(self.mode_order)}
            terms = [self._reordered(term, observable.qubits, place) for term in observable.terms]
            observable = Operator(self.qubits, terms)
        return super()._on_device(observable)

    def _reordered(
        self, term: Term, qubits: Sequence[cirq.Qid], place: dict[cirq.Qid, int]
    ) -> Term:
        string: cirq.PauliString = cirq.PauliString(coefficient=term[1])
        for qubit, pauli in ((qubits[i], pauli) for i, pauli in term[0]):
            string *= cirq.PauliString({qubit: pauli})
            if pauli != "Z":
                passed = (q for q in place if (q < qubit) != (place[q] < place[qubit]))
                string *= cirq.PauliString(dict.fromkeys(passed, cirq.Z))
        factors = tuple((i, str(string[q])) for i, q in enumerate(self.qubits) if q in string)
        return factors, complex(string.coefficient).real

    def _arguments(self) -> dict[str, Any]:
        return super()._arguments() | {"formula": self._formula, "mode_order": self._mode_order}

    def _json_dict_(self) -> dict[str, Any]:
        qubits, factors, laps, time = self._formula
        saved = [[_saved_term(term) for term in terms] for terms in factors]
        return super()._json_dict_() | {
            "version": 1,
            "error_bound": self.error_bound,
            "qubits": qubits,
            "factors": saved,
            "laps": [list(entry) for entry in laps],
            "time": time,
            "mode_order": self._mode_order,
        }

    @classmethod
    def _from_json_dict_(cls, *, version: int, **saved: Any) -> Self:
        check_version("evolution program", version)
        qubits, time, order = (saved.pop(field) for field in ("qubits", "time", "mode_order"))
        factors = [[_opened_term(len(qubits), *t) for t in terms] for terms in saved.pop("factors")]
        laps = [Lap(real_number("A share", s), bool(b)) for s, b in saved.pop("laps")]
        if order is not None and sorted(order) != list(range(len(qubits))):
            raise ValueError(f"mode_order must have each mode once. Got {order!r:.200}.")
        time = time if isinstance(time, sympy.Expr) else real_number("time", time)
        formula = Formula(tuple(qubits), tuple(map(tuple, factors)), tuple(laps), time)
        plain = Program._from_json_dict_(version=2, **saved)
        if list(qubits) != sorted(plain.final_mapping):
            raise ValueError(f"qubits must be those of the mappings, sorted. Got {qubits!r:.200}.")
        return cls(formula=formula, mode_order=order, **plain._arguments())

    def __repr__(self) -> str:
        return (
            f"<EvolutionProgram ({self.strategy}) of {len(self.qubits)} qubits, "
            f"time={self._formula.time}>"
        )


def _saved_term(term: Term) -> list[Any]:
    factors, weight = term
    return ["".join(pauli for _, pauli in factors), [i for i, _ in factors], weight]


def _opened_term(size: int, letters: str, positions: list[int], weight: float) -> Term:
    if not letters or letters.strip("XYZ") or len(letters) != len(set(positions)):
        raise ValueError(f"A term needs X, Y or Z for each of its qubits. Got {letters!r:.200}.")
    checked = [whole_number("A term's qubit", i, 0, size - 1) for i in positions]
    return tuple(zip(checked, letters, strict=True)), real_number("A coefficient", weight)
