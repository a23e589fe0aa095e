"""Turning each two-qubit block into a menu of equivalent native variants.

Up to one-qubit gates, every block is an *interaction* `A(x, y, z) = exp(i(x XX + y YY + z ZZ))`. A
*variant* is one circuit of native gates that equals it, and its *menu* lists the variants that are
about as good as the best. The scheduler chooses among them.

Synthesis works on arrays, for many blocks at once:

1. `menus.py` sorts the interactions into *requests*, each of one shape and one set of entanglers.
2. The hardware's `Target` answers a request with *batches* of variants (`variants.py`), which
   have the same native gates in the same order, and differ in their angles.
3. `menus.py` picks the best by the objective, and keeps those that are about as good.

The targets are in `aqt.py`, `cz.py`, `cross_resonance.py` and `exchange.py`. They draw on closed
forms (`zz_variants.py`, `xx_decomposition.py`, `partial_swaps.py`, `directed.py`) and on a solver
(`numerical.py`). Before all this, `symbolic_blocks.py` writes symbolic blocks in gates that have
menus.
"""
