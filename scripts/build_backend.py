"""meson-python, but for `pip install -e .`.

Its own editable install rebuilds at import, with tools that pip has thrown away by then. Ours
installs the compiled parts as usual, and points Python at the checkout for the rest.
"""

import base64
import hashlib
import zipfile
from pathlib import Path
from typing import Any

from mesonpy import (
    build_sdist,
    build_wheel,
    get_requires_for_build_sdist,
    get_requires_for_build_wheel,
)

__all__ = [
    "build_editable",
    "build_sdist",
    "build_wheel",
    "get_requires_for_build_editable",
    "get_requires_for_build_sdist",
    "get_requires_for_build_wheel",
]

CHECKOUT = Path(__file__).resolve().parent.parent

get_requires_for_build_editable = get_requires_for_build_wheel


def build_editable(
    wheel_directory: str, config_settings: Any = None, metadata_directory: str | None = None
) -> str:
    name = build_wheel(wheel_directory, config_settings)
    path = Path(wheel_directory, name)
    with zipfile.ZipFile(path) as wheel:
        files = {n: wheel.read(n) for n in wheel.namelist() if not (CHECKOUT / n).exists()}
    # Written as code, since Python reads this file in the locale's encoding.
    files["disopt_legacy.pth"] = f"import sys; sys.path.append({str(CHECKOUT)!a})\n".encode()
    record = next(n for n in files if n.endswith(".dist-info/RECORD"))
    rows = [f"{n},sha256={_digest(data)},{len(data)}" for n, data in files.items() if n != record]
    files[record] = "\n".join([*rows, f"{record},,", ""]).encode()
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as wheel:
        for member, data in files.items():
            wheel.writestr(member, data)
    return name


def _digest(data: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(data).digest()).rstrip(b"=").decode()
