"""Turning each two-qubit block into a menu of equivalent native variants."""
