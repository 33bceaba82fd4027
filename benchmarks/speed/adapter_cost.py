"""What an adapter adds to a solve with compiled callbacks: the Rosen-Suzuki problem, many times."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

PROGRAM = """
external funct, const
real :: x(4), eps(4) = 1e-6, par(10) = 0, c(3), z(4) = 0
integer :: iopt(20) = 0, info(10), nset(4) = 0
iopt(1) = {algorithm}
do k = 1, 2000
   x = 0
   call {call}
   if (iexit /= 1 .or. abs(f + 44) > 1e-3) error stop
end do
end
subroutine funct({funct})
real :: x(4), g(4)
f = sum([1, 1, 2, 1]*x**2 + [-5, -5, -21, 7]*x)
g = [2, 2, 4, 2]*x + [-5, -5, -21, 7]
end
subroutine const({const})
real :: x(4), c(3), dc({shape}), q(4, 3), b(4, 3), r(3)
data q/4*1., 1., 2., 1., 2., 2., 1., 1., 0./, r/8., 10., 5./
data b/1., -1., 1., -1., -1., 0., 0., -1., 2., -1., 0., -1./
do i = 1, 3
   c(i) = {sign}(sum(q(:, i)*x**2 + b(:, i)*x) - r(i))
   dc({row}) = {sign}(2*q(:, i)*x + b(:, i))
end do
end
"""
OURS = {
    "call": "disopt(funct, const, 4, 3, 0, x, eps, iopt, par, z, z, nset, z, 1, 1, "
    "f, c, z, info, iexit)",
    **{
        "funct": "n, x, f, g",
        "const": "n, m, x, c, dc",
        "shape": "m, n",
        "sign": "-",
        "row": "i, :",
    },
}
THEIRS = {
    "call": "opt(funct, const, 4, 3, x, iopt(1), f, iexit)",
    **{"funct": "x, f, g", "const": "x, c, dc", "shape": "4, 3", "sign": "", "row": ":, i"},
}
LISTS = [
    *("--call", "OPT(FUNCT, CONST, N, M, X, algorithm, F, IEXIT)"),
    *("--const", "CONST(X, -C, DC(N,M))", "--funct", "FUNCT(X, F, G)"),
]


def built(path: Path, text: str, flags: list[str]) -> Path:
    path.with_suffix(".f90").write_text(text)
    command = [sys.executable, "-m", "disopt_legacy", "run", path.with_suffix(".f90"), "-o", path]
    subprocess.run([*map(str, command), *flags], cwd=path.parent, check=True)
    return path


def seconds(program: Path) -> float:
    began = time.perf_counter()
    subprocess.run([program], check=True)
    return time.perf_counter() - began


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for algorithm in (3, 6):
            ours = built(Path(folder, "ours"), PROGRAM.format(algorithm=algorithm, **OURS), [])
            theirs = built(
                Path(folder, "theirs"), PROGRAM.format(algorithm=algorithm, **THEIRS), LISTS
            )
            plain, adapted = map(
                min, zip(*((seconds(ours), seconds(theirs)) for _ in range(41)), strict=True)
            )
            print(
                f"algorithm {algorithm}: {500 * plain:.1f} us, adapted {adapted / plain - 1:+.0%}"
            )


if __name__ == "__main__":
    main()
