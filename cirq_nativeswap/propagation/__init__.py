"""Pauli propagation: the mean of a Pauli string after a shallow circuit of any width.

The string is followed backwards through the circuit, where it becomes a sum of strings. At the
start every qubit is in |0⟩, and the sum's mean can be read off.

1. `channels` fuses the circuit into blocks on two wires, each one Pauli transfer matrix.
2. `axes` chooses the three Paulis of each wire between blocks, so that the sum stays small.
3. `loop` takes the sum through the blocks, and drops the terms that fall below a floor.
4. `means` lowers that floor for as long as its budget lasts.

A string's mean is at most 1 in any state. So dropping a term changes the result by at most the size
of its coefficient, and the sum of those sizes bounds the error.
"""
