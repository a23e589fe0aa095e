"""SWAP networks and parity networks, for layers of commuting gates."""
