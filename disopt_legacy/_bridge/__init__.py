"""The Python side of fortran/binding: hands callbacks and problems to the core."""
