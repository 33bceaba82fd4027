"""How long `disopt-legacy run` takes to build 2,000 small routines, beside plain gfortran."""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROUTINES, REPEATS = 2000, 5
ONE_LINE = """\
      SUBROUTINE P{k}(X,N,S)
      S=S+X+{k}.
      END
"""
LOOP = """\
      SUBROUTINE P{k}(X,N,S)
      DIMENSION X(N)
      COMMON /WORK/ W(9),CALLS
      T=0.
      DO 10 I=1,N
      IF(X(I).GT.0.) T=T+X(I)*{k}.
   10 CONTINUE
      CALLS=CALLS+1.
      S=S+SQRT(T)
      END
"""
# Each has the optimization that we choose for it.
DECKS = {
    "one line each": (ONE_LINE, "-O2", 1),
    "a loop and COMMON": (LOOP, "-O2", 1),
    "the same in 100 files": (LOOP, "-O2", 100),
    "the same with X(1)": (LOOP.replace("X(N)", "X(1)"), "-O0", 1),
}


def write_deck(folder: Path, routine: str, files: int) -> list[Path]:
    calls = "".join(f"      CALL P{k}(X(1),3,S)\n" for k in range(0, ROUTINES, 10))
    texts = [f"      DIMENSION X(3)\n      X=1.\n      S=0.\n{calls}      PRINT *,S\n      END\n"]
    texts += [""] * (files - 1)
    for k in range(ROUTINES):
        texts[k % files] += routine.format(k=k)
    paths = [folder / f"deck{k}.f" for k in range(files)]
    for path, text in zip(paths, texts, strict=True):
        path.write_text(text)
    return paths


def seconds(command: list[str | Path], folder: Path) -> float:
    start = time.perf_counter()
    subprocess.run(command, cwd=folder, check=True)
    return time.perf_counter() - start


def main() -> None:
    for name, (routine, level, files) in DECKS.items():
        with tempfile.TemporaryDirectory() as place:
            folder = Path(place)
            paths = write_deck(folder, routine, files)
            commands = (
                ["gfortran", level, *paths, "-o", "plain"],
                [sys.executable, "-m", "disopt_legacy", "run", *paths, "--output", "ours"],
            )
            times = [[seconds(command, folder) for command in commands] for _ in range(REPEATS)]
        plain, ours = map(statistics.median, zip(*times, strict=True))
        print(f"{name}, {level}: {ours:.2f} s for {plain:.2f} s, {ours / plain:.2f} times")


if __name__ == "__main__":
    main()
