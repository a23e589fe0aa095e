"""SWAP networks and parity networks, for layers of commuting ZZ gates.

The variables of the problem are numbered *spins*, and two spins that share a ZZ term are
*partners*. A network is made in two stages:

1. A *SWAP schedule* (`swap_schedule`) says where the spins start and how they move so that all
   partners meet. `sparse`, `annealed` and `legs` search for short ones.
2. An encoding turns the schedule into a `NetworkLayer` of gates (`layer`) with its readout map
   (`readout`): with a wire for each spin (`swapping`), or for each two neighbours (`parity`).

`twine` is a network of CNOTs that needs no schedule. `plus_start` leaves out the CNOTs that do
nothing to |+⟩, and `circuits` then gives the layers their angles.
"""
