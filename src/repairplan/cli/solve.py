"""``repairplan solve``."""

import repairplan
from repairplan.cli import common


def solve(
    file: common.InstanceFile,
    as_json: common.AsJson = False,
    full: common.Full = False,
    seed: common.Seed = 0,
    time_limit: common.TimeLimit = 60,
    output: common.ResultFiles = None,
) -> None:
    """Solve every section of an instance and print the plan.

    Ctrl-C stops the search and keeps the best plan so far.
    """
    from repairplan.readers.instance import load_with_sources

    instance, sources = load_with_sources(file)
    common.check_result_files(output or (), sources)
    with common.progress_bar() as progress:
        result = repairplan.solve(instance, seed=seed, time_limit=time_limit, progress=progress)
    common.hand_over(result, as_json, output or (), full)
