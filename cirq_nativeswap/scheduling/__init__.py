"""Choosing variants, phases, timing and frames."""
