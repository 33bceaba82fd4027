"""The user's text: cards, statements and program units. It runs no tool."""

from importlib import import_module


def __getattr__(name: str) -> object:
    """Pickles name these two here. To import them at once could deadlock two threads."""
    if module := {"FortranError": ".errors", "Source": ".file"}.get(name):
        return getattr(import_module(module, __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
