"""Placing and routing any circuit, after SABRE (Li, Ding and Xie, ASPLOS 2019).

A *site* is a qubit of the chip, by number: within a `Region`, by the region's own numbers. A
*qubit* is one of the circuit's, by the number of its wire. Routing says on which site each qubit
starts, and puts in SWAPs so that the qubits of every gate are on coupled sites when it is played.
Read the files in this order:

| File | Its job |
|---|---|
| `route` | The algorithm from end to end |
| `swap_elision` | Turning the user's SWAPs into a change of names |
| `dependencies` | Which gates must wait for which |
| `cascades` | A parity network for the QFT and whatever has its shape |
| `fans` | A tree for the CNOTs that share one qubit |
| `replacing` | Putting those two into the circuit |
| `placement` | Where the qubits may start: along walks, and annealed |
| `approach` | Bringing together qubits that are pinned very far apart |
| `search`, `records` | Which runs are made, and what they are given and return |
| `tables` | The arrays on which the next four run, under Numba if that pays |
| `beam` | Many passes side by side, of which the best go on |
| `sabre_pass` | One greedy pass through the circuit: which SWAP comes next |
| `front` | Which gates of a pass are ready, and which come next |
| `clocks` | What its gates and SWAPs so far cost in time and in error |
| `region`, `lengths` | Filling those arrays from the chip, and from the circuit |
| `toffoli` | Ways to play a Toffoli on three sites in a row |
| `routed_circuit`, `one_qubit_gates` | From the best pass back to a `BlockCircuit` |

From `ir.circuit` come these words. A *node* is an operation, with a *port* on each of its wires,
and a *gap* is the one-qubit gate before a port. A *block* is a two-qubit unitary. It is
*canonical* once its one-qubit parts are in the gaps, and its *cell* is the rough class of what is
left, by which it is priced. A *kept* operation, such as a measurement, is not compiled.

Two units run through them. A *length* is a time, counted in CZ blocks on the chip's typical pair.
A *loss* is -log(fidelity), so that losses add. The router minimises loss, and time enters that as
the loss of the qubits that wait.
"""
