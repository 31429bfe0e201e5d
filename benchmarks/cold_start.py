"""The wait for a command in a new process, on the very first run and on later ones."""

import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from harness import Row, duration

INSTANCES = Path(__file__).resolve().parents[1] / "instances"
EXAMPLES = "workshop", "field-or-centre", "brigade"


def seconds_for(arguments, cache):
    """Return the processor time of a Python command."""
    environment = os.environ | {"NUMBA_CACHE_DIR": cache}
    before = os.times()
    subprocess.run([sys.executable, *arguments], env=environment, check=True, capture_output=True)
    after = os.times()
    return after.children_user + after.children_system - before.children_user - before.children_system


def rows():
    commands = {"`--help`": ["--help"]}
    commands |= {f"`solve` {name}": ["solve", INSTANCES / f"{name}.toml"] for name in EXAMPLES}
    for work, arguments in commands.items():
        with tempfile.TemporaryDirectory() as cache:
            first, *later = (seconds_for(["-m", "repairplan", *arguments], cache) for _ in range(3))
            floor = statistics.median(seconds_for(["-c", "import numpy, scipy.stats"], cache) for _ in range(3))
        usual = statistics.median(later)
        measured = f"{duration(usual)} against {duration(floor)}; {duration(first)} the first time"
        yield Row(f"cold start, {work}", "a script that only imports NumPy and `scipy.stats`", measured)
