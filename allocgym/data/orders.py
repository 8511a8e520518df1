"""An order log into a placement problem."""

from pathlib import Path

import numpy as np
import pandas as pd

from allocgym.problems.arrivals import Recorded
from allocgym.problems.matching.problem import MatchingProblem
from allocgym.problems.matching.stocking import Stocking


def import_orders(
    log: Path, time: str, region: str, period: str, costs: Path, margin: float, units: int
) -> MatchingProblem:
    """A sequence of orders for each period of the log."""
    rows = pd.read_csv(log, parse_dates=[time]).sort_values(time, kind="stable")
    table = pd.read_csv(costs, index_col=0)
    periods = rows[time].dt.to_period(period[0].upper())
    start, end = periods.dt.start_time, (periods + 1).dt.start_time
    shares = ((rows[time] - start) / (end - start)).to_numpy()
    index = periods.array.asi8 - periods.array.asi8[0]
    borders = np.cumsum(np.bincount(index))[:-1]
    types = table.columns.get_indexer(rows[region])
    return MatchingProblem(
        name=log.stem,
        resources=tuple(table.index),
        types=tuple(table.columns),
        rewards=(margin - table).fillna(-np.inf).to_numpy(),
        arrivals=Recorded(
            tuple(np.split(types, borders)), table.shape[1], tuple(np.split(shares, borders))
        ),
        stocking=Stocking(units),
    )
