"""Batched Euler and KAK decompositions on NumPy arrays."""
