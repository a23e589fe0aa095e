"""Choosing QAOA's angles on a classical computer.

`closed_form`, `state_vector`, `light_cones`, `tree` and `monte_carlo` each compute the mean energy
for the X mixer and the start |+⟩, and `any_ansatz` does for all others. `search` minimises it, from
the angles of `transfer`, and `choosing` picks the way that fits.

Here angles are one array of two rows, γ and β, with a column for each layer. Energies leave out the
offset. "Work" is the cost of one energy with its gradient, in units of one amplitude taken through
one layer, which is about 0.1 µs. Budgets count work and not time, so that results repeat.
"""
