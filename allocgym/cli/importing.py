"""`allocgym import`."""

from pathlib import Path
from typing import Annotated

import typer

from allocgym.cli.options import Json, OutFile, emit

app = typer.Typer(no_args_is_help=True, help="Turn your own log or edge list into a problem file.")


@app.command()
def orders(
    log: Path,
    time: Annotated[str, typer.Option()],
    region: Annotated[str, typer.Option()],
    period: Annotated[str, typer.Option()],
    costs: Annotated[Path, typer.Option()],
    margin: Annotated[float, typer.Option()],
    units: Annotated[int, typer.Option()],
    out: OutFile,
    as_json: Json = False,
) -> None:
    """Turn an order log into a placement problem."""
    from allocgym.data.orders import import_orders

    problem = import_orders(log, time, region, period, costs, margin, units)
    problem.save(out)
    rows = problem.arrivals.to_dict()["sequences"]
    counts = {
        "arrivals": sum(map(len, rows)),
        "regions": len(problem.types),
        "sequences": len(rows),
    }
    emit(as_json, counts, ", ".join(f"{count:,} {what}" for what, count in counts.items()))
