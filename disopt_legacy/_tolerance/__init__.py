"""Designs with tolerances: their worst case, their yield, and the search for the cheapest."""
