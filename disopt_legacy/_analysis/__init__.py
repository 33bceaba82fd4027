"""The analysis of a given design: its extremes, their causes, and its yield."""
