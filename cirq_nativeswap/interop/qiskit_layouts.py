"""Qiskit's layouts: which physical qubit each of a circuit's qubits starts on, and ends on."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit import Qubit
from qiskit.transpiler import Layout, TranspileLayout

from cirq_nativeswap._checks import whole_number


def start_numbers(initial_layout: Any, source: QuantumCircuit, size: int) -> list[int]:
    """Returns the physical qubit of each qubit, from any form that Qiskit's `transpile` takes."""
    pairs: Iterable[tuple[Any, Any]]
    if isinstance(initial_layout, Layout):
        pairs = initial_layout.get_virtual_bits().items()
    elif isinstance(initial_layout, Mapping):
        pairs = ((a, b) if isinstance(a, Qubit) else (b, a) for a, b in initial_layout.items())
    elif isinstance(initial_layout, str) or not isinstance(initial_layout, Iterable):
        raise TypeError(f"initial_layout must be a list, dict or Layout. Got {initial_layout!r}.")
    else:
        listed = list(initial_layout)
        if any(isinstance(entry, Qubit) for entry in listed):
            pairs = ((qubit, number) for number, qubit in enumerate(listed))
        elif len(listed) == source.num_qubits:
            pairs = zip(source.qubits, listed)
        else:
            raise ValueError(
                f"initial_layout needs a number for each of the {source.num_qubits:,} qubits. "
                f"Got {len(listed):,}."
            )
    given = dict(pairs)
    if missing := [qubit for qubit in source.qubits if qubit not in given]:
        raise ValueError(f"initial_layout must place every qubit. It lacks {missing[0]}.")
    name = "Each physical qubit of initial_layout"
    numbers = [whole_number(name, given[qubit], 0, size - 1) for qubit in source.qubits]
    if len(set(numbers)) < len(numbers):
        raise ValueError(f"initial_layout may name each physical qubit once. Got {numbers}.")
    return numbers


def unused_name(name: str, registers: Sequence[Any]) -> str:
    """Returns a name, with as many underscores after it as set it apart from some registers."""
    while any(register.name == name for register in registers):
        name += "_"
    return name


def full_layout(
    source: QuantumCircuit,
    physical: Sequence[Qubit],
    starts: Sequence[int],
    ends: Mapping[int, int],
) -> TranspileLayout:
    """Returns the layout of a whole chip. What the source's qubits leave free holds ancillas.

    Args:
        source: The user's circuit.
        physical: The compiled circuit's qubits.
        starts: The physical qubit on which each of the source's starts.
        ends: Where the content of a physical qubit ends, for all that may have moved.
    """
    free = sorted(set(range(len(physical))).difference(starts))
    ancillas = QuantumRegister(len(free), unused_name("ancilla", source.qregs))
    virtual = [*source.qubits, *ancillas]
    initial = Layout(dict(zip(virtual, [*starts, *free])))
    for register in [*source.qregs, ancillas] if free else source.qregs:
        initial.add_register(register)
    final = [ends.get(number, number) for number in range(len(physical))]
    assert len(set(final)) == len(final), "A router must say where it has moved each spare qubit."
    return TranspileLayout(
        initial,
        {qubit: index for index, qubit in enumerate(virtual)},
        Layout(dict(zip(physical, final))),
        source.num_qubits,
        list(physical),
    )
