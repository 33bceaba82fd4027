"""The surrogate of the response, and the branch and bound on it."""
