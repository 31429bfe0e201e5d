"""Run the benchmarks and print the table for docs/benchmarks.md. Name some areas to run only those."""

import importlib
import os
import platform
import sys

AREAS = (
    "support",
    "support_accuracy",
    "support_simulator",
    "operation",
    "fund",
    "departments",
    "forecasts",
    "service",
    "service_regions",
    "service_accuracy",
    "allocation",
    "simulation",
    "sweep",
    "readers",
    "records",
    "cold_start",
)


def main(areas):
    if unknown := set(areas) - set(AREAS):
        sys.exit(f"There is no benchmark {', '.join(sorted(unknown))}. Choose from: {', '.join(AREAS)}.")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # one core against one core
    print(f"{os.cpu_count()} cores, {platform.machine()}, {platform.system()}, Python {platform.python_version()}\n")
    print("| work | against | measured |\n|---|---|---|")
    for area in areas:
        for row in importlib.import_module(area).rows():
            print(row, flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or AREAS)
