"""Time and peak memory of `allocgym import` on synthetic files of a million rows.

    python benchmarks/imports.py [--rows N] [--quick] [CASE ...]

Each import runs in a process of its own, from start-up to the written problem file, beside pandas
reading the plain log. The exit status is 1 if a case takes 15 seconds or 1 GB.
"""

import argparse
import io
import json
import os
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path

MAX_SECONDS, MAX_BYTES = 15, 1e9
ORDERS = (
    "--time time --region region --quantity quantity --period day --costs costs.csv --margin 40 "
    "--units 1000"
)
CASES = {
    "csv": f"orders orders.csv {ORDERS}",
    "skus": f"orders orders.csv {ORDERS} --sku sku",
    "european": f"orders european.csv {ORDERS}",
    "zip": f"orders orders.zip {ORDERS}",
    "parquet": f"orders orders.parquet {ORDERS}",
    "wide": f"orders wide.csv {ORDERS}",
    "xlsx": f"orders orders.xlsx {ORDERS}",
    "coordinates": "orders located.csv --time time --period day --latitude lat --longitude lon "
    "--cell-degrees 1 --warehouses warehouses.csv --cost-per-km 0.01 --margin 40 --units 1000",
    "trucks": "trucks trucks.csv --time time --weight tare_lb --value 0.01 --scaleback-cost 0.05",
    "edges": "edges edges.csv",
}


def write_workbook(log, name: str) -> None:
    """Put the rows into a workbook of one row, many times faster than openpyxl would."""
    template = io.BytesIO()
    log[:1].to_excel(template, index=False)
    serials = log["time"].to_numpy("M8[s]").astype(float) / 86_400 + 25_569
    with (
        zipfile.ZipFile(template) as source,
        zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as book,
    ):
        for member in source.namelist():
            content = source.read(member)
            if member.endswith("sheet1.xml"):
                head, first = content.decode().split('<row r="2">')
                date_style = first.split(' s="')[1].split('"')[0]
                rows = (
                    f'<row r="{at}"><c r="A{at}" s="{date_style}"><v>{serial}</v></c>'
                    f'<c r="B{at}" t="inlineStr"><is><t>{region}</t></is></c>'
                    f'<c r="C{at}"><v>{sku}</v></c><c r="D{at}"><v>{quantity}</v></c></row>'
                    for at, (_, region, sku, quantity), serial in zip(
                        range(2, len(log) + 2), log.itertuples(index=False), serials, strict=True
                    )
                )
                content = (head + "".join(rows) + first.split("</row>")[1]).encode()
            book.writestr(member, content)


def write_files(rows: int, needed: set[str]) -> None:
    import numpy as np
    import pandas as pd

    random = np.random.default_rng(0)
    regions = np.array([f"Région {number}" for number in range(100)])
    times = pd.Timestamp("2023-01-01") + pd.to_timedelta(random.integers(6e7, size=rows), "s")
    log = pd.DataFrame(
        {
            "time": times,
            "region": random.choice(regions, rows),
            "sku": random.integers(1000, 1050, rows),
            "quantity": random.choice([1, 1, 1, 2], rows),
        }
    )
    pairs = np.divmod(random.permutation(4 * rows)[:rows], 2000)
    points = {name: random.uniform(30, 50, rows).round(6) for name in ("lat", "lon")}
    writers = {
        "european.csv": lambda name: log.to_csv(
            name, sep=";", index=False, encoding="utf-16", date_format="%d.%m.%Y %H:%M:%S"
        ),
        "orders.zip": lambda name: log.to_csv(name, index=False),
        "orders.parquet": log.to_parquet,
        "wide.csv": lambda name: log.assign(
            **{f"extra {number}": "some text" for number in range(36)}
        ).to_csv(name, index=False),
        "orders.xlsx": lambda name: write_workbook(log, name),
        "located.csv": lambda name: log.assign(**points).to_csv(name, index=False),
        "trucks.csv": lambda name: log.assign(tare_lb=random.integers(15_000, 21_000, rows)).to_csv(
            name, index=False
        ),
        "edges.csv": lambda name: pd.DataFrame(
            {"worker": pairs[0], "task": pairs[1], "weight": points["lat"]}
        ).to_csv(name, index=False),
    }
    log.to_csv("orders.csv", index=False)
    pd.DataFrame(random.uniform(5, 30, (10, 100)).round(2), columns=regions).to_csv("costs.csv")
    Path("warehouses.csv").write_text("name,lat,lon\nsouth,33,40\nnorth,47,40\n")
    for name in needed & writers.keys():
        writers[name](name)


def measure(arguments: list[str]) -> tuple[float, float, float, str]:
    """The seconds, CPU seconds, peak bytes and output of a Python process."""
    start = time.perf_counter()
    with subprocess.Popen([sys.executable, *arguments], stdout=subprocess.PIPE, text=True) as child:
        output = child.stdout.read()
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"failed: {' '.join(arguments)}")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, peak, output


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--quick", action="store_true", help="only try the script, at a tiny size")
    parser.add_argument("--write", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.quick:
        options.rows, options.cases = 1000, options.cases or ["xlsx"]
    if unknown := set(options.cases) - CASES.keys():
        parser.error(f"unknown cases: {', '.join(unknown)}")
    commands = {case: CASES[case].split() for case in options.cases or CASES}
    if options.write:
        write_files(options.rows, {command[1] for command in commands.values()})
        return 0
    script, met = str(Path(__file__).resolve()), True
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        # A child's peak memory starts from its parent's, so another process writes the files.
        measure([script, "--write", *sys.argv[1:]])
        base, *_ = measure(["-c", "import pandas; pandas.read_csv('orders.csv', parse_dates=[0])"])
        print(f"{options.rows:,} rows; pandas reads the plain log in {base:.1f} s")
        print(f"{'case':12} {'seconds':>8} {'CPU s':>8} {'x pandas':>9} {'peak MB':>8}")
        for case, command in commands.items():
            seconds, cpu, peak, output = measure(
                ["-m", "allocgym", "import", *command, "--out", "problem.json", "--json"]
            )
            account = json.loads(output)
            if account["rows"] != options.rows or account["skipped"]:
                sys.exit(f"{case}: read {account['rows']} rows and skipped {account['skipped']}")
            within = seconds < MAX_SECONDS and peak < MAX_BYTES
            met &= within
            print(
                f"{case:12} {seconds:8.1f} {cpu:8.1f} {seconds / base:9.1f} {peak / 1e6:8.0f}"
                + ("" if within else "  over the target"),
                flush=True,
            )
    return 0 if met or options.quick else 1


if __name__ == "__main__":
    sys.exit(main())
