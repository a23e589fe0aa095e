"""Benchmarking protocols and the comparisons of the papers."""
