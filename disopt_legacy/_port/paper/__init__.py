"""The paper's seven problems, and the run behind each column of its tables."""
