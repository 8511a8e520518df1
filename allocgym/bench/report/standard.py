"""The tables and plots that every suite gets without asking."""

import dataclasses
import re
from collections.abc import Sequence

from allocgym.bench.report.entries import Entry
from allocgym.bench.report.rows import Row, grouped, varying
from allocgym.bench.report.tables import Filled, fill
from allocgym.bench.suites.values import Choice, axis_text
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
    axes = _policy_axes(rows) + varying(rows, ["samples"])
    problems = len({id(row.cell.subject) for row in rows})
    by = _yardstick(rows)
    ranking = fill(Table(name, title, axes, (), (Measure(by),)), rows, rows)
    if ranking is None or not any(row.ok for row in rows):
        return None
    order = sorted(ranking.lines, key=lambda place: _rank(ranking.lines[place][0]))
    leader: Choice = {axis: (text,) for axis, text in zip(axes, order[0], strict=True) if text}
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
    note += f"Differences are in {measures[-3].name}, paired by episode."
    board = fill(Table(name, title, axes, (), tuple(measures), note), rows, rows)
    if board is None:
        return None
    lines = {place: board.lines[place] for place in order if place in board.lines}
    lines[order[0]] = [
        entry._replace(text="best") if measures[at].against else entry
        for (_, at), entry in zip(board.columns, lines[order[0]], strict=True)
    ]
    return dataclasses.replace(board, lines=lines)


def usual_plots(title: str, rows: list[Row]) -> list[Plot]:
    """The ratio against each axis that varies in a section, or else against the policies."""
    rows = [row for row in rows if row.ok]
    subjects = [axis for row in rows for axis in (*row.cell.subject.axes, *row.cell.subject.tags)]
    axes = varying(rows, [*subjects, "samples"])
    skipped = ("instance", "problem") if "file" in axes else ("instance",)
    by = _yardstick(rows)
    series = _policy_axes(rows)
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


def _policy_axes(rows: list[Row]) -> Key:
    """The label, and whatever else it takes to tell the policies apart."""
    axes: Key = ("policy",)
    tags = dict.fromkeys(tag for row in rows for tag in row.cell.entrant.tags)
    for axis in (*tags, "stocking", "online"):
        groups = grouped(rows, axes).values()
        if any(len({axis_text(row.cell.axes.get(axis)) for row in one}) > 1 for one in groups):
            axes += (axis,)
    return axes


def _yardstick(rows: Sequence[Row]) -> str:
    return "ratio" if any(row.measure("ratio") for row in rows) else "mean"


def _rank(entry: Entry) -> tuple[bool, bool, float]:
    return entry.empty, entry.partial, -(entry.value or 0)
