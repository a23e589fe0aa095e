"""QAOA: problems, the networks that serve them, and compiled programs."""
