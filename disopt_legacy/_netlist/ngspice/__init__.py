"""Drives ngspice. `text` writes all that it sees."""
