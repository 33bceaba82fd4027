"""Turns the limits of a job into measurements: what to simulate, and what to take from it."""
