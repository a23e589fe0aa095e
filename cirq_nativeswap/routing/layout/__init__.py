"""Where on a chip the qubits start. All routers share these searches.

| File | What it finds |
|---|---|
| `pricing` | The price of each pair under an objective, which the searches then minimise |
| `islands` | Which connected part of the chip takes which qubits |
| `line`, `cycle`, `region` | Sites in a row, in a loop, or close together |
| `embedding`, `subgraph` | Sites on which all partners are neighbours, if there are any |
| `alignment`, `gathering` | Which qubit takes which site: a first guess, and annealed |
"""
