"""Poses a worst-case tolerance design to `minimize`, and checks what comes back."""
