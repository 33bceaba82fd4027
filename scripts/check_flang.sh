#!/bin/sh
# Builds and installs the Fortran library with flang, and runs Fortran callers against it.
set -eu
flang=${FLANG:-flang-new-19}
sh scripts/require.sh "$flang" flang-19
checkout=$(pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

# meson 1.13 gives flang warning flags that only clang takes.
python3 -m venv tools
tools/bin/pip --disable-pip-version-check --quiet install "meson<1.13" ninja
PATH="$work/tools/bin:$PATH"
FC=$flang meson setup build "$checkout" --prefix "$work" --libdir lib
meson install -C build --quiet
for program in examples/beam.f90 tests/core/callers/arguments.f90 tests/core/callers/module.f90; do
    "$flang" -Iinclude/disopt "$checkout/$program" -Llib -ldisopt
    ./a.out
done
# By hand, a deck loses its CDC card and declares X(*) for X(1).
sed -e 1d -e '/DIMENSION X(1)/s/1)/*)/g' "$checkout/examples/rosen_suzuki.f" >deck.f
"$flang" -fdefault-real-8 -fdefault-double-8 deck.f -Llib -ldisopt
./a.out | grep -- '-44.0000025 *67'
