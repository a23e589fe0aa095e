"""Averaging over equivalent circuits, to cancel coherent errors."""
