"""A real Dask cluster for the tests."""

import contextlib

from helpers.whatif import start

# A scheduler and worker processes on loopback, with no dashboard. They end when stdin closes.
CLUSTER = """
import sys
from distributed import LocalCluster
loopback = {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0", "dashboard": False}}
with LocalCluster(n_workers=int(sys.argv[1]), threads_per_worker=1, host="127.0.0.1", **loopback) as cluster:
    print(cluster.scheduler_address, flush=True)
    sys.stdin.read()
"""


@contextlib.contextmanager
def cluster(workers):
    with start("-c", CLUSTER, workers, stdin=-1) as process:
        try:
            address = process.stdout.readline().strip()
            assert address.startswith("tcp://127.0.0.1:")
            yield address
        finally:
            process.communicate()
