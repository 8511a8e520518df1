"""The example logs, and short ways to import them."""

import csv
import io
from pathlib import Path

from allocgym.data.orders import import_orders
from allocgym.data.trucks import import_trucks

EXAMPLES = Path(__file__).parents[2] / "examples"
ORDERS, COSTS, TRUCKS = (EXAMPLES / f"{name}.csv" for name in ("orders", "costs", "trucks"))


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as stream:
        return list(csv.reader(stream))


def as_csv(rows, delimiter=",", **dialect):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, **{"lineterminator": "\n"} | dialect).writerows(rows)
    return text.getvalue()


def write(folder, content, name="log.csv"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def orders(log=ORDERS, **options):
    usual = {"time": "time", "region": "region", "period": "day", "units": 10}
    if not options.keys() & {"rewards", "warehouses"}:
        usual |= {"costs": COSTS, "margin": 10}
    return import_orders(log, **usual | options)


def trucks(log=TRUCKS, **options):
    usual = {"time": ["date", "time"], "weight": "tare_lb", "value": 0.007, "scaleback_cost": 0.047}
    return import_trucks(log, **usual | options)


def named_sequences(problem):
    return [[problem.types[at] for at in row] for row in problem.arrivals.sequences]
