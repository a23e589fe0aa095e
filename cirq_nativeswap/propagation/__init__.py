"""Pauli propagation: the mean of a Pauli string after a shallow circuit of any width.

The string is followed backwards through the circuit, where it becomes a sum of strings. At the
start every qubit is in |0⟩, and the sum's mean can be read off.

1. `channels` fuses the circuit into blocks on two wires, each one Pauli transfer matrix.
2. `axes` chooses the three Paulis of each wire between blocks, so that the sum stays small.
3. `loop` takes the sum through the blocks, and drops the terms that fall below a floor.
4. `means` lowers that floor for as long as its budget lasts.

A string's mean is at most 1 in any state. So dropping a term changes the result by at most the size
of its coefficient, and the sum of those sizes bounds the error.

It serves `predict`, and `qaoa_angles` for large warm starts and XY mixers. Four other places follow
Pauli operators, but have no use for a sum over many qubits:

- The energy kept takes a few single paths through a route that is not compiled yet. That takes
  milliseconds at any density, and allows symbols.
- Compensating static ZZ follows one error on one pair, and needs its components at every step.
- Twirling and scheduling choose Pauli frames, which never split.
- Cycle benchmarking has one exact vector, on groups of up to four qubits.
"""
