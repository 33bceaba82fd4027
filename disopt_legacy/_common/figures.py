"""The one place that imports matplotlib, which is an extra."""

import functools
import io
from typing import Any

BAND, SAMPLES, NOMINAL, LIMIT = "#c6dbef", "#6baed6", "#08519c", "#cb181d"


def new_figure(width: float, height: float) -> Any:
    """A figure that needs no screen, and leaves pyplot's state alone."""
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise ImportError(
            "Pictures need matplotlib, the 'plot' extra. Install it with: pip install matplotlib"
        ) from None
    figure = Figure(figsize=(width, height), dpi=130, layout="constrained")
    # A notebook knows how to show figures only once pyplot has drawn one.
    vars(figure)["_repr_png_"] = functools.partial(_as_png, figure)
    return figure


def _as_png(figure: Any) -> bytes:
    file = io.BytesIO()
    figure.savefig(file, format="png")
    return file.getvalue()


def literal(name: object) -> str:
    """Between two dollar signs, matplotlib would read a formula."""
    return str(name).replace("$", r"\$")
