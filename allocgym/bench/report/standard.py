"""The tables and plots that every suite gets without asking."""

import dataclasses
import re
from collections.abc import Sequence

from allocgym.bench.report.entries import Entry
from allocgym.bench.report.rows import Row, varying
from allocgym.bench.report.tables import Filled, fill
from allocgym.bench.suites.views import Key, Measure, Plot, Table

MOST_PLOTS = 24


def sections(rows: Sequence[Row]) -> dict[str, list[Row]]:
    """The rows of each grid, apart for each generator, since their rewards do not compare."""
    found: dict[tuple[str, str], list[Row]] = {}
    for row in rows:
        found.setdefault((row.cell.grid.name, row.cell.subject.family), []).append(row)
    grids = [grid for grid, _ in found]
    return {
        f"{grid}: {family}" if grids.count(grid) > 1 else grid: members
        for (grid, family), members in found.items()
    }


def leaderboard(title: str, name: str, rows: list[Row]) -> Filled | None:
    """The policies of a section, best first, each with its paired distance from the best."""
    own_axes = ["samples", *(tag for row in rows for tag in row.cell.entrant.tags)]
    axes = ("policy", *varying(rows, own_axes))
    problems = len({id(row.cell.subject) for row in rows})
    by, bounds = _yardstick(rows), {row.bound_name for row in rows}
    ranking = fill(Table(name, title, axes, (), (Measure(by),)), rows, rows)
    if ranking is None or not any(row.ok for row in rows):
        return None
    order = sorted(ranking.lines, key=lambda place: _rank(ranking.lines[place][0]))
    leader = {axis: (text,) for axis, text in zip(axes, order[0], strict=True) if text}
    costs = rows[0].cell.subject.problem.rewards_are_costs
    own = "cost" if costs else "mean"
    measures = [
        Measure(own, own),
        *[Measure("ratio", "ratio")] * (by == "ratio"),
        Measure(own if problems == 1 or by != "ratio" else by, "less the best", against=leader),
        Measure("fit_seconds", "fit, s", over="median", intervals=False),
        Measure("decision_seconds", "decision, µs", over="median", intervals=False, scale=1e6),
    ]
    note = f"Averages over {problems:,} problems; times are medians. " * (problems > 1)
    if by == "ratio":
        bound = "the tightest bound" if len(bounds) > 1 else f"the {bounds.pop()} bound"
        note += f"Ratios are against {bound}. "
    note += f"Differences are in {measures[-3].name}, paired by episode."
    board = fill(Table(name, title, axes, (), tuple(measures), note), rows, rows)
    return board and dataclasses.replace(board, lines={one: board.lines[one] for one in order})


def usual_plots(title: str, rows: list[Row]) -> list[Plot]:
    """The ratio against each axis that varies in a section, or else against the policies."""
    rows = [row for row in rows if row.ok]
    subjects = [axis for row in rows for axis in (*row.cell.subject.axes, *row.cell.subject.tags)]
    axes = varying(rows, [*subjects, "samples"])
    skipped = ("instance", "problem") if "file" in axes else ("instance",)
    by = _yardstick(rows)
    series: Key = ("policy", *varying(rows, (tag for row in rows for tag in row.cell.entrant.tags)))
    return [
        Plot("", f"{title}: {by} by {x}", (Measure(by, by),), x, series[x == "policy" :])
        for x in [axis for axis in axes if axis not in skipped] or ["policy"]
    ]


def file_stem(title: str, taken: set[str]) -> str:
    """A name for a file that is not among `taken`, to which it is added."""
    base = re.sub(r"[^a-z0-9]+", "-", title.lower())[:80].strip("-") or "untitled"
    names = (f"{base}-{number}" if number > 1 else base for number in range(1, len(taken) + 2))
    taken.add(stem := next(name for name in names if name not in taken))
    return stem


def _yardstick(rows: Sequence[Row]) -> str:
    return "ratio" if any(row.measure("ratio") for row in rows) else "mean"


def _rank(entry: Entry) -> tuple[bool, bool, float]:
    return entry.empty, entry.partial, -(entry.value or 0)
