"""Finding misspelt names in a suite's tables and plots before its cells run."""

from collections.abc import Sequence

from allocgym.bench.running.plan import Cell
from allocgym.bench.suites.suite import Suite
from allocgym.bench.suites.values import AXES, axis_text
from allocgym.bench.suites.views import Measure, Plot, Table
from allocgym.errors import unknown, within
from allocgym.names import check_keywords


def check_views(suite: Suite, cells: Sequence[Cell]) -> None:
    """Raise for an axis, a value or a bound that no cell has. Give the whole suite's cells."""
    values: dict[str, dict[str, None]] = {axis: {} for axis in AXES}
    for cell in cells:
        for axis, value in cell.axes.items():
            values.setdefault(axis, {})[axis_text(value)] = None
    bounds = list(dict.fromkeys(name for cell in cells for name in cell.bounds))
    views: list[Table | Plot] = [*suite.tables, *suite.plots]
    for view in views:
        with within(f"{type(view).__name__.lower()} {view.name!r}"):
            check_keywords(view.axes, values, "axis")
            for measure in view.measures:
                _check_measure(measure, values, bounds)


def _check_measure(measure: Measure, values: dict[str, dict[str, None]], bounds: list[str]) -> None:
    for axis, texts in (*measure.where.items(), *measure.against.items()):
        check_keywords([axis], values, "axis")
        if axis not in ("stocking", "file"):  # Results tell the one, and a user's files the other.
            check_keywords(texts, values[axis], axis)
    family, _, member = measure.name.partition(".")
    if (bound := member if family == "bounds" else measure.bound) and bound not in bounds:
        raise unknown("computed bound", bound, bounds)
