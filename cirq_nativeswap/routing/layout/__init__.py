"""Choosing the part of a chip that a circuit runs on."""
