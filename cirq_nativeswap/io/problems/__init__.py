"""Problem files. `reading.py` has the table of formats, and each family of formats has a module."""
