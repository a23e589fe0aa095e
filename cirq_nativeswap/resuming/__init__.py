"""Runs that survive a crash: a folder keeps every job's ID and every shot."""
