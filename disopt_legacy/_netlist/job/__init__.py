"""Reads a job file, and finds what its names stand for in the circuit."""
