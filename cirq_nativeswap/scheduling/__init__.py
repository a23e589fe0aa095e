"""Choosing a variant for each block, so that the one-qubit gates between them cost least.

Start at `scheduler.py`. It defines the terms, and gives the algorithm with a file for each step.
"""
