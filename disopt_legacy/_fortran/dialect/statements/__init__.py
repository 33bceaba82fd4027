"""The translation of each kind of statement."""
