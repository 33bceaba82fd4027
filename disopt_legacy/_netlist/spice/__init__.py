"""Reads a netlist into plain data. It knows nothing of a job, or of how ngspice is driven."""
