"""A Sallen-Key low-pass from stock resistors and capacitors, simulated by ngspice.

Usage: python active_filter.py [PICTURE]
"""

import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from disopt_legacy import DesignResult, Part, e_series, plot_design, worst_case_design

HERTZ = [500, 700, 1000, 4000]
LOWER_DB = [-0.7, -1.3, -3.8, None]
UPPER_DB = [0.3, -0.1, -2.2, -23]

RESISTOR = {"values": e_series(12, 4.7e3, 22e3), "tolerance": {1: 0.02, 5: 0.01}}
CAPACITOR = {"values": e_series(6, 6.8e-9, 33e-9), "tolerance": {1: 0.40, 2: 0.20, 5: 0.06}}
PARTS = {
    "R1": Part(10e3, **RESISTOR),
    "R2": Part(10e3, **RESISTOR),
    "C1": Part(22e-9, **CAPACITOR),
    "C2": Part(10e-9, **CAPACITOR),
}

# The amplifier has a gain of 100,000 and a bandwidth of 1 MHz.
STAGE = """
.subckt stage in out r1=1 r2=1 c1=1 c2=1
R1 in a {r1}
R2 a b {r2}
C1 a out {c1}
C2 b 0 {c2}
G1 0 pole b out 1
Rp pole 0 100k
Cp pole 0 159n
E1 out 0 pole 0 1
.ends
V1 in 0 dc 0 ac 1
"""


def gains(points: np.ndarray) -> np.ndarray:
    """In dB, to the seven digits that ngspice prints. One run simulates a filter for each point."""
    lines = ["filters", STAGE]
    for k, values in enumerate(points.tolist()):
        settings = " ".join(f"{name}={v!r}" for name, v in zip(PARTS, values, strict=True))
        lines.append(f"X{k} in out{k} stage {settings}")
    lines.append(".control")
    for hertz in HERTZ:
        lines.append(f"ac lin 1 {hertz} {hertz}")
        lines += [f"print vdb(out{k})" for k in range(len(points))]
    deck = "\n".join([*lines, "quit", ".endc", ".end"])
    run = subprocess.run(["ngspice", "-b"], input=deck, capture_output=True, text=True, check=True)
    printed = re.findall(r"vdb\(out\d+\) = (\S+)", run.stdout)
    return np.array(printed, dtype=float).reshape(len(HERTZ), len(points)).T


def design() -> DesignResult:
    # Threads will do, since the work is in ngspice's own processes.
    with ThreadPoolExecutor() as pool:
        options = {"vectorized": True, "workers": pool.map, "starts": 1}
        return worst_case_design(gains, PARTS, LOWER_DB, UPPER_DB, **options)


if __name__ == "__main__":
    if not shutil.which("ngspice"):
        sys.exit("This example needs the simulator ngspice on the PATH.")
    result = design()
    print(result)
    for picture in sys.argv[1:]:
        plot_design(result, picture, HERTZ, xlabel="Hz", ylabel="gain in dB")
