"""The wait for a command in a new process, on the very first run and on later ones."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from harness import Row, duration

INSTANCES = Path(__file__).resolve().parents[1] / "instances"
EXAMPLES = "workshop", "field-or-centre", "brigade"
SEEDS = 0, 1, 2
ONE_CORE = {"LOKY_MAX_CPU_COUNT": "1"}


def seconds_for(arguments, environment):
    """Return the wait for a Python command."""
    start = time.perf_counter()
    subprocess.run([sys.executable, *arguments], env=os.environ | environment, check=True, capture_output=True)
    return time.perf_counter() - start


def first_and_later(arguments, environment):
    """Return the waits for a command with nothing compiled, and for the same again."""
    with tempfile.TemporaryDirectory() as cache:
        return [seconds_for(["-m", "repairplan", *arguments], environment | {"NUMBA_CACHE_DIR": cache}) for _ in "12"]


def medians(runs, environment):
    """Return the median waits of some commands, the first time and later."""
    waits = [first_and_later(arguments, environment) for arguments in runs]
    return [statistics.median(column) for column in zip(*waits, strict=True)]


def rows():
    commands = {"`--help`": [["--help"]] * len(SEEDS)}
    for name in EXAMPLES:
        commands[f"`solve` {name}"] = [["solve", INSTANCES / f"{name}.toml", "--seed", str(seed)] for seed in SEEDS]
    for work, runs in commands.items():
        first, later = medians(runs, {})
        alone, _ = medians(runs, ONE_CORE)
        floor = statistics.median(seconds_for(["-c", "import numpy, scipy.stats"], {}) for _ in SEEDS)
        first_time = f"{duration(first)} the first time, or {duration(alone)} with no core to spare"
        measured = f"{duration(later)} against {duration(floor)}; {first_time}"
        yield Row(f"cold start, {work}", "a script that only imports NumPy and `scipy.stats`", measured)
