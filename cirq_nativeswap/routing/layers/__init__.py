"""Routing a circuit that is mostly layers of commuting gates, through SWAP networks.

| File | Its job |
|---|---|
| `stages` | Finding the layers, and an order in which each is played whole |
| `route` | Giving each layer a network from `networks`, and the gates around it to `sabre` |
| `moves` | Where the qubits are as all that is played |
| `cost` | What a routed circuit costs, by which this routing competes with the general one |
"""
