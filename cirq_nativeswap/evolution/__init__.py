"""Time evolution: from a Hamiltonian to a native circuit for exp(-iHt).

| File | Its job |
|---|---|
| `hamiltonian` | Reading the terms, and grouping those that conserve particles only together |
| `states` | The initial state |
| `formula` | Product formulas, and their plain Cirq circuits |
| `playing` | A router's tour, with a formula's laps and angles, as a `BlockCircuit` |
| `compiling` | `compile_evolution`, which asks the routers of `routing.tours` and the judge |
| `program` | What it returns, and how that is saved |
"""
