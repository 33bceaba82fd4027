#!/bin/sh
# Usage: check_compiler.sh GFORTRAN PYTHON NUMPY
# Installs the package with these versions, each a requirement such as "gfortran=13.2". The ledger
# must have the bits that it has in .venv, and the tests of callbacks and decks must pass.
set -eu
if ! command -v micromamba >/dev/null 2>&1; then
    echo "micromamba is missing: see https://mamba.readthedocs.io for how to install it." >&2
    exit 1
fi
checkout=$(pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
ledger() {
    "$1" reproduce --json >ledger.json
    grep -v '"compiler":' ledger.json
}
ledger "$checkout/.venv/bin/disopt-legacy" >expected.json

micromamba create --quiet --yes --prefix "$work/tools" --override-channels -c conda-forge \
    "$1" "$2" pip
PATH="$work/tools/bin:$PATH"
unset FC CC FFLAGS
install() { python -m pip --disable-pip-version-check --quiet install --root-user-action ignore "$@"; }
install "$3" pytest pytest-xdist scipy matplotlib tomli meson ninja setuptools
gfortran --version | head -n 1
python -c 'import sys, numpy; print("Python", sys.version.split()[0], "numpy", numpy.__version__)'

for flags in "-O3 -march=native" ""; do
    FFLAGS=$flags install --no-cache-dir --force-reinstall --no-deps "$checkout"
    ledger disopt-legacy >computed.json
    diff expected.json computed.json
    echo "The ledger has the same bits, with FFLAGS='$flags'."
done

cd "$checkout/tests"
pytest -p no:cacheprovider --tb=short -n auto --maxprocesses 4 fortran bridge \
    core/callers/test_own_builds.py port/test_paper.py test_stored.py
