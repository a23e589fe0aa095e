"""The routers of a Hamiltonian. Each gives a *sweep*: one pass through all terms, without angles.

| File | Its sweep |
|---|---|
| `sweep` | What these routers take and give |
| `pairs` | A SWAP network, for terms on one or two qubits |
| `fermions` | A network of fermionic SWAPs, for hopping and density terms |
| `strings` | A Clifford frame, for any Pauli strings; or a ladder of CNOTs for each |
"""
