"""The routers of a Hamiltonian. Each gives a *tour*: a way through all terms, without angles.

A product formula plays it in *laps*, forwards and backwards.

| File | Its tour |
|---|---|
| `tour` | What these routers take and give |
| `pairs` | A SWAP network, for terms on one or two qubits |
| `fermions` | A network of fermionic SWAPs, for hopping and density terms |
| `strings` | A Clifford frame, for any Pauli strings; or a ladder of CNOTs for each |
| `circuits` | The same frame for a circuit of Pauli rotations, as a router of circuits |
"""
