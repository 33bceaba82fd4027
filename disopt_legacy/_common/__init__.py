"""What every part needs: the checks of arguments, the version, and the installed files."""
