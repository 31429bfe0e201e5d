"""A sweep on two cores against one. Each side is the whole command, so both pay for starting up."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

from harness import Row, race, timed

TEMPOS = "advance_km_per_day=24:47:1"  # 24 scenarios, each of which changes all four plans
_BUSY_LOOP = "for n in range(60_000_000): n * n"


def _repairplan(*arguments: object) -> bytes:
    command = [sys.executable, "-m", "repairplan", *map(str, arguments)]
    return subprocess.run(command, check=True, capture_output=True).stdout


def _busy(processes: int) -> None:
    with ExitStack() as running:
        for _ in range(processes):
            running.enter_context(subprocess.Popen([sys.executable, "-c", _BUSY_LOOP]))


def rows() -> Iterator[Row]:
    """Yield the speed-up, and then the most that this machine allows: two threads of one core give well under 2×."""
    with tempfile.TemporaryDirectory() as folder:
        _repairplan("example", "brigade", "--output", file := Path(folder, "brigade.toml"))
        sweep = "sweep", file, "--vary", TEMPOS, "--time-limit", "inf", "--json", "--workers"
        yield race(
            "a sweep of 24 brigade plans on two cores",
            "one core",
            lambda: _repairplan(*sweep, 2),
            lambda: _repairplan(*sweep, 1),
            lambda ours, theirs: ours == theirs,
            repeats=3,
        )
    alone, together = (timed(lambda count=count: _busy(count))[0] for count in (1, 2))
    yield Row("this machine's own ceiling: two busy loops at once", "one at a time", f"{2 * alone / together:.2f}×")


if __name__ == "__main__":
    for row in rows():
        print(row, flush=True)
