"""A cell together with its records, and the measures that can be read from it."""

from collections.abc import Iterable, Mapping, Sized
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from allocgym.bench.evaluation import tightest_of
from allocgym.bench.results import ratio_to
from allocgym.bench.running.jobs import OK, Record
from allocgym.bench.running.plan import Cell
from allocgym.bench.suites.values import Choice, axis_text
from allocgym.bench.suites.views import Key


@dataclass(frozen=True, eq=False)
class Row:
    """A line of results.csv."""

    cell: Cell
    record: Record
    bounds: dict[str, float | None]

    @classmethod
    def of(cls, cell: Cell, records: Mapping[str, Record]) -> "Row":
        """The cell's row, given every record by its job's key."""
        found = {name: records[job.key] for name, job in cell.bounds.items()}
        bounds = {name: one["result"]["value"] for name, one in found.items() if "result" in one}
        return cls(cell, records[cell.job.key], bounds)

    @property
    def ok(self) -> bool:
        """Whether the policy was scored."""
        return self.record["status"] == OK

    @property
    def result(self) -> dict[str, Any]:
        """The policy's figures, which are none unless it was scored."""
        return self.record.get("result", {})

    @cached_property
    def axes(self) -> dict[str, Any]:
        """The value of each axis."""
        stocking = self.cell.axes["stocking"] or self.result.get("stocking")
        return self.cell.axes | {"stocking": stocking}

    @cached_property
    def texts(self) -> dict[str, str]:
        """The same, as they are shown and compared."""
        return {axis: axis_text(value) for axis, value in self.axes.items()}

    @property
    def bound_name(self) -> str | None:
        """The bound that the grid takes ratios against."""
        return self.cell.grid.bound or tightest_of(self.bounds)

    def at(self, axes: Iterable[str]) -> Key:
        """Its place along some axes, with an empty text for one that it lacks."""
        return tuple(self.texts.get(axis, "") for axis in axes)

    def matches(self, choice: Choice) -> bool:
        """Whether each of the chosen axes has one of its chosen values."""
        return all(self.texts.get(axis) in values for axis, values in choice.items())

    def measure(self, name: str, bound: str | None = None) -> tuple[float, float | None] | None:
        """A measure's value and, if it follows from the mean reward, its slope in that."""
        if not self.ok:
            return None
        mean, costs = self.result["mean"], self.cell.subject.problem.rewards_are_costs
        family, _, member = name.partition(".")
        limit = self.bounds.get(member if family == "bounds" else bound or self.bound_name or "")
        if name in ("mean", "cost"):
            return (mean, 1.0) if name == "mean" else (0.0 - mean, -1.0)
        if family not in ("bound", "bounds", "ratio", "gap"):
            value = self._plain_measure(family, member)
            return (float(value), None) if isinstance(value, int | float) else None
        if limit is None:
            return None
        if name == "gap":
            return (100 * (limit - mean) / abs(limit), -100 / abs(limit)) if limit else None
        if name != "ratio":
            return (0.0 - limit if costs else limit), None
        if (ratio := ratio_to(limit, mean, costs)) is None:
            return None
        return ratio, (None if not (limit and mean) else -limit / mean**2 if costs else 1 / limit)

    def _plain_measure(self, family: str, member: str) -> Any:
        if family == "size":
            field = getattr(self.cell.subject.problem, member, None)
            return len(field) if isinstance(field, Sized) else field
        if family == "stock" and (stock := self.result["stock"]) is not None:
            return {"units": int(np.sum(stock)), "types": int(np.count_nonzero(stock))}.get(member)
        return (self.result[family] or {}).get(member) if member else self.result[family]

    @property
    def stock_text(self) -> str:
        """The resources that are stocked, each with its units."""
        stock = self.result.get("stock") or []
        names = getattr(self.cell.subject.problem, "resources", None)
        if not isinstance(names, tuple) or len(names) != len(stock):
            return ", ".join(map(str, stock))
        return ", ".join(f"{name}: {n}" for name, n in zip(names, stock, strict=True) if n)


def grouped(rows: Iterable[Row], axes: Iterable[str]) -> dict[Key, list[Row]]:
    """The rows at each place along some axes, in the order in which the places first come."""
    axes, groups = tuple(axes), dict[Key, list[Row]]()
    for row in rows:
        groups.setdefault(row.at(axes), []).append(row)
    return groups


def present(rows: Iterable[Row], axes: Iterable[str]) -> Key:
    """Those of `axes` that any of the rows has."""
    held = {axis for row in rows for axis in row.axes}
    return tuple(axis for axis in axes if axis in held)


def varying(rows: list[Row], axes: Iterable[str]) -> Key:
    """Those of `axes` along which the rows differ."""
    return tuple(axis for axis in dict.fromkeys(axes) if len(grouped(rows, [axis])) > 1)


def shown(axis: str, text: str) -> str:
    """An axis's value for a reader."""
    return "true model" if (axis, text) == ("samples", "none") else text
