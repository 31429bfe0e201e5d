"""Small instances and jobs for the tests of sweeps. Worker processes import this module too."""

import os
import subprocess
import sys
import time
from concurrent.futures import Executor, Future
from pathlib import Path

import repairplan


def workshop(**changes):
    types = [{"name": "wheeled", "repair_hours": 2, "cost": 10}, {"name": "radio 1.5", "repair_days": 0.1, "cost": 8}]
    fleets = [
        {"type": "wheeled", "count": 100, "mtbf_hours": 450},
        {"type": "wheeled", "count": 40, "mtbf_hours": 450, "evacuation_hours": 4},
        {"type": "radio 1.5", "count": 90, "mtbf_hours": 600},
    ]
    return {"cycle_hours": 24, "target_probability": 0.9, "types": types, "fleets": fleets} | changes


def fund(**changes):
    item = {"name": "pump", "installed": 40, "mtbf_hours": 2000, "repair_hours": 60, "channels": 3}
    item |= {"holding_cost_per_year": 100, "shortage_cost_per_year": 5000}
    return {"method": "published", "items": [item | changes]}


def small():
    return repairplan.Instance(format=1, name="Small", exchange_fund=fund(), departments=workshop())


class Recording(Executor):
    """Runs each job at once, and keeps its argument. It refuses those that ``refuses`` picks."""

    def __init__(self, refuses=lambda job: False):
        self.jobs, self._refuses = [], refuses

    def submit(self, function, /, *arguments):
        if self._refuses(arguments[-1]):
            raise MemoryError
        self.jobs.append(arguments[-1])
        future = Future()
        future.set_result(function(*arguments))
        return future


def square_or_fail(number):
    if number == 2:
        os._exit(9)
    return 1 / (number - 4), number**2


def process_id(_):
    return os.getpid()


def announce_and_hang(path):
    Path(path).write_text(f"{os.getpid()}\n")
    time.sleep(600)


def start(*arguments, **options):
    """Start Python with the test helpers on its path."""
    paths = os.pathsep.join(filter(None, [str(Path(__file__).parents[1]), os.environ.get("PYTHONPATH")]))
    environment = os.environ | {"PYTHONPATH": paths, "PYTHONIOENCODING": "utf-8"}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    return subprocess.Popen([sys.executable, *map(str, arguments)], env=environment, **pipes, **options)


def wait_until(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.005)
