"""A sweep on two cores, against one and against a script's own pool. Every side pays for starting up."""

import json
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

from harness import Row, duration, timed

import repairplan

TEMPOS = range(24, 32)  # each of them changes all four plans
OWN_POOL = f"""
import json, sys
from concurrent.futures import ProcessPoolExecutor
import repairplan

def cost(tempo):
    instance = repairplan.load(sys.argv[1]).vary(dict(advance_km_per_day=tempo))
    return repairplan.solve(instance, time_limit=None).departments.cost

if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        print(json.dumps(list(pool.map(cost, {TEMPOS}))))
"""
_BUSY_LOOP = "for n in range(60_000_000): n * n"


def _python(*arguments: object) -> bytes:
    return subprocess.run([sys.executable, *map(str, arguments)], check=True, capture_output=True).stdout


def _busy(processes: int) -> None:
    with ExitStack() as running:
        for _ in range(processes):
            running.enter_context(subprocess.Popen([sys.executable, "-c", _BUSY_LOOP]))


def rows(repeats: int = 3) -> Iterator[Row]:
    """Yield the speed-ups, and then the most that this machine allows: two threads of one core give well under 2×."""
    with tempfile.TemporaryDirectory() as folder:
        file, script = Path(folder, "brigade.json"), Path(folder, "own_pool.py")
        script.write_text(OWN_POOL, encoding="utf-8")
        studies = repairplan.example("brigade").to_dict()
        del studies["support"]
        file.write_text(json.dumps(studies), encoding="utf-8")
        vary = f"advance_km_per_day={','.join(map(str, TEMPOS))}"
        sweep = "-m", "repairplan", "sweep", file, "--vary", vary, "--time-limit", "inf", "--json", "--workers"
        _python(*sweep, 2)  # compiles whatever is not yet compiled
        sides = (*sweep, 2), (*sweep, 1), (script, file)
        runs = [[timed(lambda side=side: _python(*side)) for side in sides] for _ in range(repeats)]
    two_cores, one_core, own_pool = (json.loads(answer) for _, answer in runs[0])
    if two_cores != one_core or [row["departments.cost"] for row in two_cores["rows"]] != own_pool:
        raise AssertionError("the sweeps disagree")
    ours, *others = (statistics.median(seconds for seconds, _ in side) for side in zip(*runs, strict=True))
    for against, theirs in zip(("one core", "`solve` in a `ProcessPoolExecutor` of two"), others, strict=True):
        measured = f"{theirs / ours:.2f}× ({duration(ours)} against {duration(theirs)})"
        yield Row(f"a sweep of {len(TEMPOS)} variants of the brigade's studies on two cores", against, measured)
    alone, together = (timed(lambda count=count: _busy(count))[0] for count in (1, 2))
    yield Row("this machine's own ceiling: two busy loops at once", "one at a time", f"{2 * alone / together:.2f}×")


if __name__ == "__main__":
    for row in rows():
        print(row, flush=True)
