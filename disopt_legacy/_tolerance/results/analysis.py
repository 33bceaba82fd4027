"""What `analyze_design` returns, and how it prints."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._common.checks import Array
from ..problem.parts import Tolerance
from .record import ToleranceResult
from .tables import Row, limit_rows, output_digits, page, part_rows

# The short report lists this many outputs. For a few of them it gives the shares of a few parts.
_MOST_OUTPUTS, _MOST_EXPLAINED, _MOST_PARTS = 20, 4, 6
# Nearer than this to an end of its range, a part is said to be at it.
_AT_AN_END = 1e-3

ByOutputAndPart = dict[Any, dict[Any, float]]


@dataclass(eq=False, repr=False, kw_only=True)
class AnalysisResult(ToleranceResult):
    """The analysis of one design, which prints as a short report. docs/analysis.md has more.

    Attributes:
        values: The nominal value of each part, by name.
        tolerances: Likewise, in per cent, or in its own unit for a part named in `absolute`.
        absolute: The names of the parts whose tolerance is in their own unit.
        nominal: The response at the nominal values.
        lowest: The least of each output that was found within the tolerances.
        highest: The greatest.
        lower: The lower limit of each output; minus infinity for none.
        upper: The upper limit.
        meets_limits: The check was finished, and no point within the tolerances failed.
        check: "all vertices", "guided", or "unfinished" if time ran out.
        message: The verdict, the part to tighten, and the yield.
        nfev: The points at which the response was evaluated, with the samples.
        rss: The root-sum-square spread of each output, as a half width.
        shares: By output and part, that part's share of the spread.
        lowest_at: By output and part, the value of the part where the output is least.
        highest_at: Likewise, where it is greatest.
        lowest_leans: As `lowest_at`, but from -1 at the part's least value to 1 at its greatest.
            A part that does not affect the output is left out.
        highest_leans: Likewise, for `highest_at`.
        tighten: The name of the part to tighten first, if a limit is missed and that helps.
        yield_: The share of the samples that meet every limit. None without limits or samples.
        yield_interval: Its 95% confidence interval.
        output_yields: The share of the samples that meet the limits of each output.
        distribution: "uniform" or "normal".
        seed: The seed of the samples.
        samples: How many were evaluated.
        failed_samples: How many of those gave an output that is not finite.
        sampled: A row of outputs for each sample.
    """

    values: dict[Any, float]
    tolerances: dict[Any, Tolerance]
    absolute: tuple[Any, ...]
    nominal: Array
    lowest: Array
    highest: Array
    lower: Array
    upper: Array
    meets_limits: bool
    check: str
    message: str
    nfev: int
    rss: Array
    shares: ByOutputAndPart = field(default_factory=dict)
    lowest_at: ByOutputAndPart = field(default_factory=dict)
    highest_at: ByOutputAndPart = field(default_factory=dict)
    lowest_leans: ByOutputAndPart = field(default_factory=dict)
    highest_leans: ByOutputAndPart = field(default_factory=dict)
    tighten: Any = None
    yield_: float | None
    yield_interval: tuple[float, float] | None
    output_yields: Array
    distribution: str
    seed: int
    samples: int
    failed_samples: int
    sampled: Array = field(metadata={"exported": False})

    def __repr__(self) -> str:
        return self.report()

    def report(self, *, full: bool = False, mega: str = "M") -> str:
        """What `print` shows.

        Args:
            full: Give every output and every share, and not only the chief ones.
            mega: The prefix for a million. SPICE's is "Meg".
        """
        ranked = self._by_urgency()
        listed = sorted(ranked if full else ranked[:_MOST_OUTPUTS])
        explained = sorted(ranked if full else ranked[:_MOST_EXPLAINED])
        spreads = [self._spread_row(i) for i in listed]
        shares = [row for i in explained for row in self._share_rows(self.outputs[i], full)]
        message = self.message
        if len(listed) < len(ranked):
            message += f" Only {len(listed)} of the {len(ranked)} outputs are listed."
        if shares and len(explained) < len(ranked):
            message += f" Shares are shown for {len(explained)} outputs."
        return page([part_rows(self, mega), spreads, limit_rows(self, listed), shares], message)

    def to_csv(self, path: Any = None, table: str = "outputs") -> str:
        """A row for each of the "outputs" or the "parts". It is written to `path`, if given."""
        return self._write_table(path, table)

    def _chief_shares(self, output: Any, rows: int) -> tuple[list[tuple[Any, float]], list[float]]:
        """The largest shares, by part; and the rest, which are to share the last of the rows."""
        acting = (
            self.lowest_leans.get(output, {}).keys() | self.highest_leans.get(output, {}).keys()
        )
        shares = [item for item in self.shares.get(output, {}).items() if item[0] in acting]
        shares.sort(key=lambda item: -round(item[1], 9))  # so that equal shares keep their order
        count = len(shares) if len(shares) <= rows else rows - 1
        return shares[:count], [share for _, share in shares[count:]]

    def _spread_row(self, i: int) -> Row:
        digits = output_digits(self, i)
        row = {"output": str(self.outputs[i])}
        for heading in ("nominal", "lowest", "highest"):
            value = getattr(self, heading)[i] + 0.0
            row[heading] = "" if np.isnan(value) else f"{value:.{digits}g}"
        return row | {"rss": "" if np.isnan(self.rss[i]) else f"±{self.rss[i]:.3g}"}

    def _share_rows(self, output: Any, full: bool) -> list[Row]:
        ranked, rest = self._chief_shares(output, len(self.values) if full else _MOST_PARTS)
        rows: list[Row] = [
            {
                "output": "" if k else str(output),
                "part": str(name),
                "share": "" if np.isnan(share) else f"{share:.1%}",
                "at lowest": _lean_in_words(self.lowest_leans[output].get(name)),
                "at highest": _lean_in_words(self.highest_leans[output].get(name)),
            }
            for k, (name, share) in enumerate(ranked)
        ]
        if rest:
            rows.append({"part": f"{len(rest)} others", "share": f"{sum(rest):.1%}"})
        return rows

    def _output_row(self, i: int) -> dict[str, Any]:
        output = self.outputs[i]
        row = super()._output_row(i) | {"rss": self.rss[i], "yield": self.output_yields[i]}
        by_part = {
            "share of": self.shares,
            "lowest at": self.lowest_at,
            "highest at": self.highest_at,
        }
        for heading, table in by_part.items():
            row |= {f"{heading} {name}": table.get(output, {}).get(name) for name in self.values}
        return row


def _lean_in_words(lean: float | None) -> str:
    if lean is None:
        return "any"
    return "inside" if abs(lean) < 1 - _AT_AN_END else "high" if lean > 0 else "low"
