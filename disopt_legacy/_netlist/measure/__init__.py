"""Turns the limits of a job into readings: what to simulate, and what to take from it."""
