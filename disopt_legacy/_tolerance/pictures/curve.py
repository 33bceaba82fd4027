"""Draws the outputs as one curve, such as a filter's response over frequency."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._common.checks import Array
from ..._common.figures import BAND, LIMIT, NOMINAL
from ..results.record import ToleranceResult

# In inches: the whole, the enlarged stretch, and the gap above that.
CURVE_HEIGHT, _ENLARGED_HEIGHT, _GAP = 6.0, 1.5, 0.6
# A stretch that spans less than this share of the curve's height is flattened by the rest.
_FLAT_SHARE = 0.2
# Margins that differ by more than this factor get a logarithmic axis.
_WIDE_RANGE = 30


class _Curve(NamedTuple):
    x: Array
    nominal: Array
    lowest: Array
    highest: Array
    lower: Array
    upper: Array
    lower_margin: Array
    upper_margin: Array

    def cut(self, stretch: slice) -> "_Curve":
        return _Curve(*(column[stretch] for column in self))

    @property
    def height(self) -> float:
        levels = np.array([self.nominal, self.lowest, self.highest, self.lower, self.upper])
        return float(np.ptp(levels[np.isfinite(levels)]))


def draw_curve(
    figure: Any, r: ToleranceResult, outputs: Sequence[int], x: Array, xlabel: str, ylabel: str
) -> None:
    """The whole curve; the margins; and the pass band enlarged, if the whole flattens it."""
    order = np.argsort(x, kind="stable")
    curve = _Curve(x[order], *(getattr(r, name)[outputs][order] for name in _Curve._fields[1:]))
    margins = np.array([curve.lower_margin, curve.upper_margin])
    heights = [2, 1] if np.isfinite([curve.lower, curve.upper]).any() else [1]
    panels = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    _draw_response(panels[0], curve, ylabel)
    if len(panels) > 1:
        _draw_margins(panels[1], curve.x, margins)
    panels[-1].set(xlabel=xlabel)
    if (flat := _flattened_stretch(curve)) is not None:
        enlarged = _inset_below(figure, panels[-1])
        _draw_response(enlarged, flat, f"{ylabel},\nenlarged")
        enlarged.set(xlabel=xlabel)


def _inset_below(figure: Any, axes: Any) -> Any:
    """As an inset it stays out of `figure.axes`, where callers expect the curve and the margins."""
    from matplotlib.transforms import ScaledTranslation, blended_transform_factory

    inches = figure.dpi_scale_trans + ScaledTranslation(0, 0, axes.transAxes)
    frame = blended_transform_factory(axes.transAxes, inches)
    return axes.inset_axes([0, -_GAP - _ENLARGED_HEIGHT, 1, _ENLARGED_HEIGHT], transform=frame)


def _draw_response(axes: Any, curve: _Curve, ylabel: str) -> None:
    """A limit holds only where it was given, so its marks are never joined."""
    x = curve.x
    axes.fill_between(x, curve.lowest, curve.highest, color=BAND, label="worst case")
    axes.plot(x, curve.nominal, ".-", color=NOMINAL, markersize=3, label="nominal")
    for limits, marker, side in ((curve.lower, "^", "lower"), (curve.upper, "v", "upper")):
        if (given := np.isfinite(limits)).any():
            axes.plot(x[given], limits[given], marker, color=LIMIT, ms=4, label=f"{side} limit")
    axes.set(ylabel=ylabel)
    if x[0] > 0 and x[-1] >= 50 * x[0] and np.median(x) < x[-1] / 4:
        axes.set_xscale("log")


def _draw_margins(axes: Any, x: Array, margins: Array) -> None:
    for side, marker in zip(margins, "^v", strict=True):
        for shown, colour in ((side >= 0, NOMINAL), (side < 0, LIMIT)):
            shown &= np.isfinite(side)
            axes.plot(x[shown], side[shown], marker, color=colour, ms=4)
    axes.axhline(0, color=LIMIT, linewidth=1)
    axes.set(ylabel="worst margin")
    sizes = np.abs(margins[np.isfinite(margins)])
    typical = np.quantile(sizes, 0.25) if len(sizes) else 0
    if typical > 0 and sizes.max() > _WIDE_RANGE * typical:
        axes.set_yscale("symlog", linthresh=10 ** np.ceil(np.log10(typical)))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.autoscale_view()


def _flattened_stretch(curve: _Curve) -> _Curve | None:
    """The longest run of points with one kind of limit that is too flat to be read."""
    kinds = np.isfinite(curve.lower) + 2 * np.isfinite(curve.upper)
    flat, stretches, first = _FLAT_SHARE * curve.height, [], 0
    for end in range(1, len(kinds) + 1):
        is_over = end == len(kinds) or kinds[end] != kinds[first]
        if is_over or curve.cut(slice(first, end + 1)).height > flat:
            if end - first > 1 and (kinds[first] or not kinds.any()):
                stretches.append(curve.cut(slice(first, end)))
            first = end
    stretches = [stretch for stretch in stretches if stretch.height < flat]
    return max(stretches, key=lambda stretch: len(stretch.x), default=None)
