"""Times `disopt-legacy analyze` and `design` on the example netlists. It needs ngspice."""

import json
import subprocess
import sys
import time
from pathlib import Path

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
PROGRAM = Path(sys.executable).with_name("disopt-legacy")


def main() -> None:
    for name in ("active_filter", "amplifier"):
        for command in ("analyze", "design"):
            began = time.monotonic()
            words = [str(PROGRAM), command, str(EXAMPLES / f"{name}.toml"), "--json"]
            report = json.loads(subprocess.run(words, capture_output=True, check=False).stdout)
            seconds = time.monotonic() - began
            print(f"{name:15}{command:9}{report['simulations']:8,} simulations{seconds:7.1f} s")


if __name__ == "__main__":
    main()
