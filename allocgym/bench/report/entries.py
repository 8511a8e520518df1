"""Summing some cells up into one entry of a table or one point of a plot."""

from collections.abc import Sequence
from typing import NamedTuple

from allocgym.bench.report.estimates import Estimate, compared, linear, over_seeds, summed_up
from allocgym.bench.report.pairing import References, repeats_of
from allocgym.bench.report.rows import Row
from allocgym.bench.running.jobs import FAILED
from allocgym.bench.suites.views import Measure

ROUNDING, VISIBLE = 1e-12, 5e-5


class Entry(NamedTuple):
    """A figure, or for the measure `stock` a text."""

    rows: Sequence[Row]
    value: float | None = None
    half_width: float | None = None
    text: str = ""
    partial: bool = False
    """Whether some of the rows have no such figure, so that it covers only the others."""
    over_seeds: bool = False
    several_seeds: bool = False
    """Whether the interval covers the spread of seeds, alone or with that of episodes."""
    past_the_bound: bool = False
    """Whether it is a ratio above 1 or a gap below 0."""

    @property
    def empty(self) -> bool:
        """Whether none of the rows has the figure."""
        return self.value is None and not self.text

    @property
    def excuse(self) -> str:
        """What to show in place of a figure."""
        if any(row.record["status"] == FAILED for row in self.rows):
            return FAILED
        return "n/a" if self.rows and not any(row.ok for row in self.rows) else ""


class Summariser:
    """One measure, over the rows of a whole run."""

    def __init__(self, measure: Measure, rows: Sequence[Row]) -> None:
        self.measure = measure
        self._references = References(rows, measure.against) if measure.against else None

    def entry(self, rows: Sequence[Row]) -> Entry:
        """The entry for those of `rows` that the measure's `where` keeps."""
        measure = self.measure
        rows = [row for row in rows if row.matches(measure.where)]
        if measure.name == "stock":
            stocks = {row.stock_text for row in rows if row.ok} or {""}
            return Entry(rows, text=stocks.pop() if len(stocks) == 1 else "varies")
        groups = repeats_of(rows)
        found = [sides for repeats in groups if (sides := self._sides(repeats))]
        if not found or (whole := self._summed(found)) is None:
            return Entry(rows)
        excess = {"ratio": whole.value - 1, "gap": -whole.value / 100}.get(measure.name, 0)
        past = excess > VISIBLE and not measure.against and measure.over != "sum"
        whole = linear(measure.scale * whole.value, [(measure.scale, whole)])
        partial = len(found) < len(groups) or not all(row.ok for row in rows)
        half = whole.half_width if measure.intervals else None
        if half is not None and half < ROUNDING * abs(whole.value):
            half = 0.0
        seeds = whole.over_seeds and half is not None
        several = half is not None and any(one.any() for one in whole.by_seeds.values())
        return Entry(rows, whole.value, half, "", partial, seeds, several, past)

    def _sides(self, repeats: list[Row]) -> list[Estimate]:
        """A cell's figure and, if they are compared only later, its counterpart's."""
        ours = over_seeds(repeats, self.measure)
        if ours is None or self._references is None:
            return [ours] if ours else []
        counterpart = self._references.of(next(row for row in repeats if row.ok))
        if (other := over_seeds(counterpart or [], self.measure)) is None:
            return []
        if self.measure.pooled:
            return [ours, other]
        return [one] if (one := compared(ours, other, self.measure.compare)) else []

    def _summed(self, found: list[list[Estimate]]) -> Estimate | None:
        ours, *other = (summed_up(side, self.measure.over) for side in zip(*found, strict=True))
        return compared(ours, other[0], self.measure.compare) if other else ours
