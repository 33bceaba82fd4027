"""`minimize` and `minimax`: the core, behind SciPy's forms of arguments."""
