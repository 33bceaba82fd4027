#!/bin/sh
# Builds the sdist from the last commit and the wheel from that, installs the wheel in a new
# environment outside the checkout, and uses it there. Then installs from a git URL.
set -eu
checkout=$(pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

python -m build --outdir "$work/dist" . >"$work/build.log" 2>&1 || { cat "$work/build.log"; exit 1; }
cd "$work"
python -m venv fresh
install="fresh/bin/python -m pip --disable-pip-version-check --quiet install"

$install dist/*.whl
fresh/bin/disopt-legacy reproduce >tables.txt
tail -n 2 tables.txt
cp "$checkout/examples/rosen_suzuki.f" .
fresh/bin/disopt-legacy run rosen_suzuki.f >deck.txt
grep -- '-44.0000025 *67' deck.txt

$install --force-reinstall --no-deps "git+file://$checkout"
fresh/bin/python "$checkout/examples/compiled_callbacks.py"
