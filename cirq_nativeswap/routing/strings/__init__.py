"""CNOT networks for layers of Z strings: rotations about products of Z on any number of qubits.

After some CNOTs each wire holds a parity of the bits. A string's rotation is a virtual Z on any
wire that comes to hold its parity, so a layer costs only the CNOTs that make all parities appear,
and strings share them. Amy, Azimzadeh and Mosca (arXiv:1712.01859) pose that problem.

| File | Its job |
|---|---|
| `parities` | Sets of bits as whole numbers, and a network's record |
| `beam` | The search loop, on the chip's own pairs |
| `elimination` | Finishing one wire by Gaussian elimination, where that search is stuck |
| `search` | The best CNOTs for some strings on some wires |
| `placement` | Where the bits start |
| `polynomials` | Finding the layers in a circuit |
| `route` | Routing such a circuit |
"""
