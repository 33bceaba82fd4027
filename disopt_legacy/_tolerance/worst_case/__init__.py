"""The worst-case analysis of one design, which is the check behind every verdict."""
