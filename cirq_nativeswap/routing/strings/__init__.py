"""Networks that bring each of some Pauli strings onto one wire, where its rotation takes no gate.

A layer of Z strings needs only CNOTs. After some of them each wire holds a parity of the bits, and
strings share the CNOTs that make all their parities appear. Amy, Azimzadeh and Mosca
(arXiv:1712.01859) pose that problem. Other strings need any Clifford frame, as in Schmitz et al.
(arXiv:2103.08602). One search serves both.

| File | Its job |
|---|---|
| `parities` | Sets of bits as whole numbers, and a network's record |
| `frames` | Pauli strings, and the moves of a Clifford frame |
| `beam` | The search loop, on the chip's own pairs |
| `elimination` | Finishing one wire by Gaussian elimination, where that search is stuck |
| `settings`, `rounds` | How that loop is set up, and one run of it |
| `search` | The best moves for some strings on some wires |
| `placement` | Where the bits start |
| `polynomials` | Finding the layers of Z strings in a circuit |
| `route` | Routing such a circuit |
"""
