#!/bin/sh
# Uses the wheel in dist/ from a new environment outside the checkout, first with no compiler on
# the PATH. Then installs from a git URL, and as editable. The environment's path is an awkward one.
set -eu
checkout=$(pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
export XDG_CACHE_HOME="$work/cache"
python -m venv "my café"
bin="$work/my café/bin"
install() { "$bin/python" -m pip --disable-pip-version-check --quiet install "$@"; }

(PATH="$bin" && install "$checkout"/dist/*manylinux*.whl)
env PATH="$bin" disopt-legacy reproduce >tables.txt
tail -n 3 tables.txt
env PATH="$bin" python - <<'PYTHON'
import shutil
from importlib.metadata import files
from pathlib import Path
from disopt_legacy import minimize

assert shutil.which("gfortran") is None
assert minimize(lambda x: (x[0] - 2.3) ** 2, [0], integrality=True).x.tolist() == [2]
run_times = [line for line in Path("/proc/self/maps").read_text().splitlines() if "gfortran" in line]
assert run_times and all(".libs/" in line for line in run_times), run_times

carried = files("disopt-legacy")
licences = {file.name: file.read_text() for file in carried if "licenses" in file.parts}
libraries = [file.name.partition("-")[0] for file in carried if file.parts[0].endswith(".libs")]
assert libraries and all(name in licences["BUNDLED.txt"] for name in libraries), libraries
assert {"LICENSE", "GPL-3.0.txt", "GCC-exception-3.1.txt", "LGPL-2.1.txt"} <= set(licences)
PYTHON

"$bin/disopt-legacy" run "$checkout/examples/rosen_suzuki.f" >deck.txt
grep -- '-44.0000025 *67' deck.txt
# shellcheck disable=SC2046
gfortran $("$bin/disopt-legacy" config --fflags) "$checkout/examples/beam.f90" \
    $("$bin/disopt-legacy" config --libs)
./a.out

# A loaded model uses the system's libgfortran, beside the one that the wheel carries.
install pytest
"$bin/pytest" -p no:cacheprovider -k 'not decks/' "$checkout/tests/fortran/model/test_callback_io.py" \
    "$checkout/tests/fortran/building/test_corpus.py"

install --force-reinstall --no-deps "git+file://$checkout"
"$bin/python" "$checkout/examples/compiled_callbacks.py"

git clone --quiet "$checkout" edited
install --force-reinstall --no-deps --editable edited
echo 'EDITED = True' >>edited/disopt_legacy/examples.py
"$bin/python" -c 'from disopt_legacy.examples import EDITED'
"$bin/python" "$checkout/examples/compiled_callbacks.py"
