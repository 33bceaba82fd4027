"""The user's text: cards, statements and program units. It runs no tool."""

# Stored models and errors name these here.
from .errors import FortranError
from .file import Source

__all__ = ["FortranError", "Source"]
