"""Placement, SWAP networks and parity networks."""
