from typing import Any

def solve(*problem: Any, **options: float) -> tuple[Any, ...]: ...
def fletcher(
    n: int,
    code: Any,
    x: Any,
    f: Any,
    g: Any,
    h: Any,
    dfn: float,
    eps: Any,
    mode: int,
    maxfn: int,
    iprint: int,
    counts: Any,
) -> None: ...
def least_pth(
    m: int, n: int, errors: Any, jacobian: Any, p: float, weights: Any, gradient: Any
) -> float: ...
def propose(*sizes_and_arrays: Any) -> None: ...
def ldl_update(n: int, h: Any, z: Any, divisor: float) -> None: ...
def noisy_filter(x: Any, noise: float, seed: Any, g: Any, c: Any, dc: Any) -> float: ...
