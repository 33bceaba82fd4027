"""Runs the paper's examples, and accounts for every printed cell of its tables."""
