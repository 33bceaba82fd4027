"""Prints and exports the results of a design and of an analysis."""
