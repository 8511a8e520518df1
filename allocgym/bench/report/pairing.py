"""Finding the cell that another is compared with."""

import statistics
from collections.abc import Iterable
from typing import Any

from allocgym.bench.report.rows import Row, varying
from allocgym.bench.suites.views import Choice, Key

Repeats = list[Row]
"""Cells that differ only in their seed."""

POLICY_AXES = ("policy", "online", "stocking")


def repeats_of(rows: Iterable[Row]) -> list[Repeats]:
    """The rows, with the seeds of each cell together."""
    found: dict[Any, Repeats] = {}
    for row in rows:
        place = row.texts | {"seed": "", "stocking": row.cell.entrant.text}
        found.setdefault(frozenset(place.items()), []).append(row)
    return list(found.values())


class References:
    """The cells with the values in `against`, from which each other cell gets its counterpart.

    The two agree on the problem and on the policy, but for what `against` names. Among several,
    the nearest is taken: that with the same sample size or else the true model, the same tags and
    the same grid.
    """

    def __init__(self, rows: Iterable[Row], against: Choice) -> None:
        self._against = against
        self._candidates = repeats_of(row for row in rows if row.ok and row.matches(against))
        firsts = [repeats[0] for repeats in self._candidates]
        self._free = set(against) | self._implied(firsts)
        self._indexes: dict[Key, dict[Key, dict[Key, list[Repeats]]]] = {}

    def _implied(self, firsts: list[Row]) -> set[str]:
        """The axes that may differ too, because they go with those that are named."""
        named, implied = set(self._against), set()
        if "problem" in named or "file" in named:
            implied |= {"problem", "file"}
        if "policy" in named or any(named & row.cell.entrant.tags.keys() for row in firsts):
            implied |= set(POLICY_AXES)
        if named & {"online", "stocking"}:
            implied |= {"policy", "stocking"}
        if "grid" in named or any(named & row.cell.subject.tags.keys() for row in firsts):
            axes = {axis for row in firsts for axis in self._axes(row)}
            implied |= axes - set(varying(firsts, axes)) - {"problem", "file", "instance"}
        return implied

    def _axes(self, row: Row) -> Key:
        return (*row.cell.subject.axes, *POLICY_AXES[:2])

    def of(self, row: Row) -> Repeats | None:
        """The counterpart of a row, if the suite has one."""
        axes = tuple(axis for axis in self._axes(row) if axis not in self._free)
        if axes not in self._indexes:
            self._indexes[axes] = self._index(axes)
        options: dict[Key, list[Repeats]] = {}
        for shared, places in self._indexes[axes].items():
            for repeats in places.get(row.at(shared), []):
                options.setdefault(repeats[0].at(self._against), []).append(repeats)
        nearest = [one for rivals in options.values() for one in self._nearest(row, rivals)]
        return max(nearest, key=_mean_reward, default=None)

    def _index(self, axes: Key) -> dict[Key, dict[Key, list[Repeats]]]:
        """Candidates by those of `axes` that they have, and then by their place along them."""
        index: dict[Key, dict[Key, list[Repeats]]] = {}
        for repeats in self._candidates:
            shared = tuple(axis for axis in axes if axis in repeats[0].axes)
            index.setdefault(shared, {}).setdefault(repeats[0].at(shared), []).append(repeats)
        return index

    def _nearest(self, row: Row, rivals: list[Repeats]) -> list[Repeats]:
        def having(axis: str, text: str) -> list[Repeats]:
            return [one for one in rivals if one[0].texts.get(axis) == text]

        tags = (*row.cell.subject.tags, *row.cell.entrant.tags)
        for axis in ("samples", *POLICY_AXES, *tags, "grid"):
            if axis not in self._against:
                fallback = having(axis, "none") if axis == "samples" else []
                rivals = having(axis, row.texts[axis]) or fallback or rivals
        return rivals


def _mean_reward(repeats: Repeats) -> float:
    return statistics.fmean(row.result["mean"] for row in repeats)
