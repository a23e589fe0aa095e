"""The circuit as the compiler holds it, and the ways in from Cirq and out again."""
