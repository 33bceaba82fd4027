"""DISOPT as published: its argument list, its two building blocks, and the paper's results."""
