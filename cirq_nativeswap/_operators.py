"""Reading a sum of Pauli strings in any of the forms that users hold one in.

Cirq's operators name their qubits. Qiskit's and OpenFermion's number them, and Qiskit prints qubit
0 as the last letter of a string. Neither package is imported here: whoever holds one of their
operators has imported it already. Fermions are put in Jordan-Wigner form.
"""

import cmath
import re
import sys
from collections.abc import Collection, Iterable, Sequence
from typing import Any, NamedTuple

import cirq
import sympy

from cirq_nativeswap._jordan_wigner import pauli_terms, products_of_tensors

#: The factors of a Pauli string: (position of the qubit, "X", "Y" or "Z"), by rising position.
Factors = tuple[tuple[int, str], ...]
#: A Pauli string and its coefficient, which is a float unless symbols were allowed.
Term = tuple[Factors, Any]

FORMS = (
    "a cirq.PauliString or cirq.PauliSum, Qiskit's SparsePauliOp, or OpenFermion's QubitOperator, "
    "FermionOperator or DiagonalCoulombHamiltonian"
)

#: An imaginary part below this is rounding. It is relative, for coefficients above 1.
_ROUNDING = 1e-12
#: Far more than any chip has. It stops a slip in a qubit's number from filling the memory.
_MAX_QUBITS = 100_000
#: Gates whose operations are Pauli strings in all but type, and the Pauli on each qubit.
_PRODUCTS = list(zip((cirq.I, cirq.X, cirq.Y, cirq.Z, cirq.XX, cirq.YY, cirq.ZZ), "IXYZXYZ"))
#: What `from_qiskit` and `read_circuit` call the qubit q[3]: "q_3".
_IN_REGISTER = re.compile(r"(.*)_(0|[1-9][0-9]*)")


class Operator(NamedTuple):
    """`Σ coefficient · string`, with real coefficients.

    Attributes:
        qubits: The qubit at each position. Some may be in no string.
        terms: In the user's order, and not merged. A string with no factors is a constant.
    """

    qubits: tuple[cirq.Qid, ...]
    terms: list[Term]

    def pauli_sum(self) -> cirq.PauliSum:
        """Returns the operator in Cirq's form, in which equal strings are merged."""
        return cirq.PauliSum.from_pauli_strings(
            [
                cirq.PauliString({self.qubits[i]: p for i, p in factors}, coefficient=coefficient)
                for factors, coefficient in self.terms
            ]
        )


def is_operator(source: Any) -> bool:
    """Whether `read_operator` takes an object of this kind."""
    return is_numbered(source) or _cirq_strings(source) is not None


def read_operator(
    source: Any, circuit_qubits: Collection[cirq.Qid] = (), *, symbols: bool = False
) -> Operator:
    """Checks an operator of one of the `FORMS`, or Qiskit's `Pauli` or `SparseObservable`.

    Args:
        source: The operator.
        circuit_qubits: The qubits of the circuit that it belongs to, which decide what a numbered
            qubit is: see `_qubits_by_number`. Without them, qubit i is `cirq.LineQubit(i)`.
        symbols: Whether a coefficient of Cirq's may be a SymPy formula.
    """
    if (strings := _cirq_strings(source)) is not None:
        qubits = sorted({qubit for string in strings for qubit in string})
        position = {qubit: i for i, qubit in enumerate(qubits)}
        terms = [([(position[q], str(p)) for q, p in s.items()], s.coefficient) for s in strings]
    elif is_numbered(source):
        terms, width = _numbered_terms(source)
        products = source.terms if _is_instance(source, "openfermion", "FermionOperator") else ()
        named = (i for factors in (*products, *(f for f, _ in terms)) for i, _ in factors)
        least = 1 + max(named, default=-1)
        qubits = list(_qubits_by_number(circuit_qubits, width, least))
    else:
        raise TypeError(f"An operator must be {FORMS}. Got {source!r:.200}.")
    checked = [(tuple(sorted(factors)), _real(value, symbols)) for factors, value in terms]
    return Operator(tuple(qubits), checked)


def read_observables(observables: Any, circuit_qubits: Collection[cirq.Qid]) -> list[Operator]:
    """Reads one operator, or each of several, on the qubits of a circuit."""
    is_one = is_operator(observables) or isinstance(observables, cirq.Operation | str)
    listed = [observables] if is_one or not isinstance(observables, Iterable) else list(observables)
    for observable in listed:
        if not is_operator(observable):
            raise TypeError(f"An observable must be {FORMS}. Got {observable!r:.200}.")
    return [read_operator(observable, circuit_qubits) for observable in listed]


def _cirq_strings(source: Any) -> list[cirq.PauliString] | None:
    if isinstance(source, cirq.PauliString | cirq.PauliSum):
        return [source] if isinstance(source, cirq.PauliString) else list(source)
    for gate, pauli in _PRODUCTS if type(source) is cirq.GateOperation else ():
        if source.gate == gate:
            return [cirq.PauliString(dict.fromkeys(source.qubits, pauli))]
    return None


def _is_instance(value: Any, module: str, *classes: str) -> bool:
    found = sys.modules.get(module)
    return found is not None and isinstance(value, tuple(getattr(found, name) for name in classes))


def is_numbered(source: Any) -> bool:
    """Whether an object is an operator that numbers its qubits."""
    return (
        is_fermionic(source)
        or _is_instance(source, "openfermion", "QubitOperator")
        or _is_instance(source, "qiskit.quantum_info", "SparsePauliOp", "Pauli", "SparseObservable")
    )


def is_fermionic(source: Any) -> bool:
    """Whether an object is an operator on fermions."""
    kinds = "FermionOperator", "DiagonalCoulombHamiltonian", "InteractionOperator"
    return _is_instance(source, "openfermion", *kinds)


def _numbered_terms(source: Any) -> tuple[list[tuple[Any, Any]], int | None]:
    """Returns the terms, and the number of qubits if the operator states it."""
    if _is_instance(source, "openfermion", "QubitOperator"):
        return list(source.terms.items()), None
    if _is_instance(source, "openfermion", "FermionOperator"):
        for ladders, value in source.terms.items():
            if isinstance(value, sympy.Basic) and value.free_symbols:
                _real(value, symbols=False)
            if (mode := max(ladders, default=(0,))[0]) >= _MAX_QUBITS:
                raise ValueError(f"An operator may have {_MAX_QUBITS:,} modes. Got {mode + 1:,}.")
        return pauli_terms(source.terms.items()), None
    if _is_instance(source, "openfermion", "DiagonalCoulombHamiltonian"):
        tensors = source.constant, source.one_body, source.two_body
        return pauli_terms(products_of_tensors(*tensors)), len(source.one_body)
    if _is_instance(source, "openfermion", "InteractionOperator"):
        tensors = source.constant, source.one_body_tensor, source.two_body_tensor
        return pauli_terms(products_of_tensors(*tensors)), source.n_qubits
    if _is_instance(source, "qiskit.quantum_info", "SparseObservable"):
        source = source.as_paulis()  # It may hold projectors.
    else:  # The constructor moves each string's own phase into its coefficient.
        source = sys.modules["qiskit.quantum_info"].SparsePauliOp(source)
        if source.coeffs.dtype == complex and abs(source.coeffs.imag).max(initial=0) > _ROUNDING:
            source = source.simplify(atol=0, rtol=0)  # Those of equal strings may cancel.
    rows = source.to_sparse_list()
    return [(list(zip(map(int, on), letters)), c) for letters, on, c in rows], source.num_qubits


def _qubits_by_number(
    circuit_qubits: Collection[cirq.Qid], width: int | None, least: int
) -> Sequence[cirq.Qid]:
    """Returns the qubits that an operator's numbers stand for, or refuses to guess.

    A Cirq circuit forgets its idle qubits, so qubits that bear a number keep it: i is
    `LineQubit(i)`, or "q_i" of a circuit with the one register q. Others count in sorted order.

    Args:
        circuit_qubits: The circuit's qubits.
        width: The operator's number of qubits, if it states one.
        least: One more than the highest number in its strings.
    """
    qubits, count = sorted(circuit_qubits), least if width is None else width
    if count > _MAX_QUBITS:
        raise ValueError(f"An operator may have {_MAX_QUBITS:,} qubits. Got {count:,}.")
    names = [_IN_REGISTER.fullmatch(q.name) for q in qubits if isinstance(q, cirq.NamedQubit)]
    registers = sorted({name[1] for name in names if name})
    numbered: Sequence[cirq.Qid]
    if all(isinstance(qubit, cirq.LineQubit) for qubit in qubits):
        numbered = cirq.LineQubit.range(count)
    elif len(names) < len(qubits) or not all(names):
        numbered = qubits[:count]
    elif len(registers) == 1:
        numbered = cirq.NamedQubit.range(count, prefix=f"{registers[0]}_")
    else:
        raise ValueError(
            f"The operator numbers its qubits, and the order of the registers {registers[0]} and "
            f"{registers[1]} is not known. Put the circuit on cirq.LineQubit.range(n), as the "
            "argument qubits of from_qiskit does."
        )
    if len(numbered) < count:
        raise ValueError(f"The operator has {count:,} qubits, and the circuit {len(qubits):,}.")
    if width is not None and (missing := set(qubits).difference(numbered)):
        raise ValueError(
            f"The operator has {width:,} qubits, which leaves out the circuit's {min(missing)!r}."
        )
    return numbered


def _real(value: Any, symbols: bool) -> Any:
    if isinstance(value, sympy.Basic) and value.free_symbols:
        real = sympy.expand(value) if value.has(sympy.I) else value
        if symbols and not real.has(sympy.I, sympy.nan, sympy.oo, -sympy.oo, sympy.zoo):
            return real
    elif not getattr(value, "parameters", None):  # Those of a formula of Qiskit's.
        number = complex(value)
        if cmath.isfinite(number) and abs(number.imag) <= _ROUNDING * max(1, abs(number)):
            return number.real
    raise ValueError(f"An operator must be Hermitian, with real, finite coefficients. Got {value}.")
