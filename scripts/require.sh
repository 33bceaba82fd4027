#!/bin/sh
# Usage: require.sh COMMAND_OR_FILE [DEBIAN_PACKAGE]
# Installs the package with apt where that needs no password; elsewhere says what to type.
set -eu
needed=$1
package=${2:-$1}
if command -v "$needed" >/dev/null 2>&1 || { [ "${needed#/}" != "$needed" ] && [ -e "$needed" ]; }; then
    exit 0
fi

if command -v apt-get >/dev/null 2>&1; then
    if [ "$(id -u)" -eq 0 ]; then
        as_root=
    elif sudo -n true 2>/dev/null; then
        as_root=sudo
    else
        echo "$needed is missing. Type: sudo apt-get install $package" >&2
        exit 1
    fi
    echo "$needed is missing: installing $package with apt."
    $as_root apt-get update -qq
    $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq "$package" >/dev/null
    exit 0
fi

if [ "$package" != gfortran ]; then
    echo "$needed is missing. Install your system's package for $package." >&2
elif command -v dnf >/dev/null 2>&1; then
    echo "gfortran is missing. Type: sudo dnf install gcc-gfortran" >&2
elif command -v pacman >/dev/null 2>&1; then
    echo "gfortran is missing. Type: sudo pacman -S gcc-fortran" >&2
elif command -v brew >/dev/null 2>&1; then
    echo "gfortran is missing. Type: brew install gcc" >&2
else
    echo "gfortran is missing. Type: conda install -c conda-forge gfortran" >&2
fi
exit 1
