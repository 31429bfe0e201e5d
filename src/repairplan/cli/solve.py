"""``repairplan solve``."""

import repairplan
from repairplan.cli import common


def solve(
    file: common.InstanceOrList,
    as_json: common.AsJson = False,
    full: common.Full = False,
    seed: common.Seed = 0,
    time_limit: common.TimeLimit = 60,
    output: common.ResultFiles = None,
    column: common.ColumnPairs = None,
    set_: common.ValuePairs = None,
    carry: common.Carry = None,
    keep: common.Keep = None,
    sheet: common.SheetName = None,
    encoding: common.Encoding = None,
    decimal: common.DecimalMark = None,
) -> None:
    """Solve every section of an instance, or size the stock for a parts list, and print the plan.

    Ctrl-C stops the search and keeps the best plan so far.
    """
    from repairplan.precompile import compiling_ahead

    instance, sources = common.read_instance(
        file, column, set_, carry=carry, keep=keep, sheet=sheet, encoding=encoding, decimal=decimal
    )
    common.check_result_files(output or (), sources)
    with compiling_ahead(instance), common.progress_bar() as progress:
        result = repairplan.solve(instance, seed=seed, time_limit=time_limit, progress=progress)
    common.hand_over(result, as_json, output or (), full)
