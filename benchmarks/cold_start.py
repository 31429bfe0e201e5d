"""The wait for a command in a new process, on the very first run and on later ones."""

import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from harness import Row, duration, timed

INSTANCES = Path(__file__).resolve().parents[1] / "instances"


def seconds_for(arguments, cache):
    environment = os.environ | {"NUMBA_CACHE_DIR": cache}
    return timed(
        lambda: subprocess.run([sys.executable, *arguments], env=environment, check=True, capture_output=True)
    )[0]


def rows():
    commands = {"`--help`": ["--help"]}
    commands |= {
        f"`solve` {name}": ["solve", INSTANCES / f"{name}.toml"] for name in ("workshop", "spare-assemblies", "brigade")
    }
    for work, arguments in commands.items():
        with tempfile.TemporaryDirectory() as cache:
            first, *later = (seconds_for(["-m", "repairplan", *arguments], cache) for _ in range(4))
            floor = statistics.median(seconds_for(["-c", "import numpy, scipy.stats"], cache) for _ in range(3))
        usual = statistics.median(later)
        measured = f"{duration(usual)} against {duration(floor)}; {duration(first)} the first time"
        yield Row(f"cold start, {work}", "a script that only imports NumPy and `scipy.stats`", measured)
