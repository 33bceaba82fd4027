"""The user's Fortran files: reading, compiling, running and loading them."""
