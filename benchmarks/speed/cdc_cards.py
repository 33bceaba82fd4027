"""How long it takes to read and translate a CDC deck, and whether that grows with its length."""

import tempfile
import time
from pathlib import Path

from disopt_legacy._fortran.building.recipe import read_recipe
from disopt_legacy._fortran.dialect.translation import translate
from disopt_legacy._fortran.interface.description import Lists

REPEATS = 3
# Nearly every card needs a change, where in real decks few do.
ROUTINE = """\
      SUBROUTINE S{k}(X,N,NAME)
      DIMENSION X(N),LABEL(2)
      DATA LABEL/20HTHE SUM OF ROW {k:<5}/
      S=T=0. $ K=NAME.AND.77B
      DO 1 I=1,N
    1 S=S+X(I)*SHIFT(K,2)
      IF(NAME.EQ.4HSHOW) 2,3
    2 PRINT 4,LABEL,S
    4 FORMAT(1X,2A10,* IS*F10.3)
    3 END
"""


def seconds(path: Path) -> float:
    start = time.perf_counter()
    recipe = read_recipe([path], 72, True, False, Lists(), "cdc")
    translation = translate(recipe.sources, (), is_declared=True)
    if translation.findings.refusals or not translation.sources[-1].statements:
        raise RuntimeError(translation.findings.refusals)
    return time.perf_counter() - start


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "deck.f"
        for cards in (10_000, 20_000, 40_000, 80_000):
            routines = cards // ROUTINE.count("\n")
            path.write_text("".join(ROUTINE.format(k=k) for k in range(routines)))
            print(f"{cards:6,} cards: {min(seconds(path) for _ in range(REPEATS)):5.2f} s")


if __name__ == "__main__":
    main()
