"""Results as plain text."""

import math
import textwrap
from collections.abc import Sequence

from allocgym.bench.results import Evaluation, Result, half_width

WIDTH = 100
MOST_STOCKS = 12


def text_table(rows: Sequence[Sequence[str]], left: Sequence[int] = (0,)) -> str:
    """The rows under the first as their header, flush right except in the columns `left`."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join(
            cell.ljust(width) if at in left else cell.rjust(width)
            for at, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in [rows[0], ["-" * width for width in widths], *rows[1:]]
    ]
    return "\n".join(lines)


def evaluation_text(evaluation: Evaluation) -> str:
    """The table of an evaluation, best policy first, with its bounds below."""
    results = sorted(evaluation.results, key=lambda result: -result.mean)
    size = max(abs(result.mean) for result in results)
    places = min(max(4 - math.floor(math.log10(size)), 0), 12) if size else 2

    def interval(stderr: float | None) -> str:
        half = half_width(stderr, evaluation.episodes)
        return "" if half is None else f" +/- {half:,.{places}f}"

    rows = [["policy", "mean", "of bound", "less the best", "stock"]]
    for result in results:
        behind = f"{result.difference:,.{places}f}{interval(result.difference_stderr)}"
        rows.append(
            [
                result.policy,
                f"{result.mean:,.{places}f}{interval(result.stderr)}",
                "" if result.ratio is None else f"{result.ratio:.2%}",
                "best" if result is results[0] else behind,
                _stock(result),
            ]
        )
    kept = [at for at in range(len(rows[0])) if any(row[at] for row in rows[1:])]
    left = (0, kept.index(4)) if 4 in kept else (0,)
    table = text_table([[row[at] for at in kept] for row in rows], left)
    fitted = f", fitted on {evaluation.samples:,} samples" if evaluation.samples else ""
    title = (
        f"{evaluation.problem}: {evaluation.episodes:,} episodes, seed {evaluation.seed}{fitted}"
    )
    notes = "Intervals are 95%, and differences are paired by episode. " + _bounds(
        evaluation, places
    )
    return f"{title}\n\n{table}\n\n{textwrap.fill(notes, WIDTH)}"


def _stock(result: Result) -> str:
    if result.stock is None:
        return ""
    shown = " ".join(map(str, result.stock)).replace(",", "")
    if len(result.stock) > MOST_STOCKS or isinstance(result.stock[0], list):
        held = [f"#{at}:{units}" for at, units in enumerate(result.stock) if units]
        shown = " ".join(held) if len(held) <= MOST_STOCKS / 2 else "see --json"
    return f"{result.stocking}: {shown if len(shown) <= 48 else 'see --json'}"


def _bounds(evaluation: Evaluation, places: int) -> str:
    if not evaluation.bounds:
        return ""
    listed = ", ".join(
        f"{name} too costly to compute"
        if value is None
        else f"{name} {value:,.{places}f}" + " (relaxed)" * (name in evaluation.relaxed)
        for name, value in evaluation.bounds.items()
    )
    tightest = evaluation.tightest_bound
    return f"Bounds: {listed}." + (f" Shares are of {tightest}, the tightest." if tightest else "")
