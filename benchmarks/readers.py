"""Time and memory of loading a table of items from each kind of file, at a usual size and at ten times that."""

import csv
import json
import random
import statistics
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import tomli_w
from harness import Row, duration, in_fresh_process

import repairplan
from repairplan.writers.template import write_template

USUAL_ITEMS = 10_000
REPEATS = 3
FILES = {"TOML": "plan.toml", "JSON": "plan.json", "a regional CSV table": "tables.toml", "a workbook": "plan.xlsx"}


def write_files(folder: Path, count: int) -> float:
    """Write one instance as each kind of file, and return the sum that ``load`` must find in it."""
    draw = random.Random(count)
    items = [
        {
            "name": f"вузол {index}",
            "installed": draw.randint(10, 500),
            "mtbf_hours": round(draw.uniform(2_000, 20_000), 1),
            "repair_hours": round(draw.uniform(5, 100), 2),
            "channels": draw.randint(2, 20),
            "transport_hours": draw.randint(0, 96),
            "holding_cost_per_year": round(draw.uniform(50, 2_000), 2),
            "shortage_cost_per_year": draw.randint(5_000, 50_000),
        }
        for index in range(count)
    ]
    data = {"format": 1, "exchange_fund": {"items": items}}
    (folder / "plan.toml").write_text(tomli_w.dumps(data), encoding="utf-8")
    (folder / "plan.json").write_text(json.dumps(data), encoding="utf-8")
    (folder / "plan.xlsx").write_bytes(write_template(repairplan.Instance.from_dict(data)))
    (folder / "tables.toml").write_text('format = 1\n[exchange_fund]\nitems = "items.csv"', encoding="utf-8")
    with (folder / "items.csv").open("w", encoding="cp1251", newline="") as file:
        lines = ([str(value).replace(".", ",") for value in item.values()] for item in items)
        csv.writer(file, delimiter=";").writerows([list(items[0]), *lines])
    return sum(item["installed"] * item["repair_hours"] / item["mtbf_hours"] for item in items)


def load(warm_up: Path, path: Path) -> tuple[float, float]:
    """Return the median processor time to load a file once the imports are done, and a sum over its rows."""
    repairplan.load(warm_up)
    times = []
    for _ in range(REPEATS):
        start = time.process_time()
        items = repairplan.load(path).exchange_fund.items
        times.append(time.process_time() - start)
        total = sum(row.installed * row.repair_hours / row.mtbf_hours for row in items)
        del items  # or the next load's peak would count both
    return statistics.median(times), total


def rows() -> Iterator[Row]:
    """Yield a row for each kind of file."""
    sizes = (USUAL_ITEMS, 10 * USUAL_ITEMS)
    with tempfile.TemporaryDirectory() as scratch:
        folders, sums = {count: Path(scratch, str(count)) for count in (1, *sizes)}, {}
        for count, folder in folders.items():
            folder.mkdir()
            sums[count] = write_files(folder, count)
        for kind, name in FILES.items():
            times, figures = [], []
            for count in sizes:
                (seconds, found), peak = in_fresh_process(load, folders[1] / name, folders[count] / name)
                if found != sums[count]:
                    raise AssertionError(f"{kind}: the file was misread")
                times.append(seconds)
                figures.append(f"{duration(seconds)}, {peak:.0f} MB")
            growth = times[1] / times[0]
            work, measured = (
                f"load {sizes[1]:,} items from {kind}",
                f"{growth:.1f}× ({figures[1]} against {figures[0]})",
            )
            yield Row(work, f"{sizes[0]:,} items", measured)
