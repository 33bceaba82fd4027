"""The Python side of binding: hands callbacks and problems to the core."""
