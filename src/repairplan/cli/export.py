"""``repairplan export``."""

from pathlib import Path
from typing import Annotated

import typer

import repairplan
from repairplan.cli import common
from repairplan.models.errors import InputError


def export(
    file: common.InstanceFile,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="Write an .lp or .mps file.")],
    seed: common.Seed = 0,
    time_limit: common.TimeLimit = 60,
) -> None:
    """Write the allocation's mixed-integer programme, for another solver.

    The section is solved first, within the time limit, since that adds the rows that make the programme exact.
    """
    from repairplan.optim.control import check_seed, check_time_limit
    from repairplan.readers.instance import load_with_sources
    from repairplan.writers.destination import check_destination

    check_seed(seed)
    check_time_limit(time_limit)
    instance, sources = load_with_sources(file)
    check_destination(output, (".lp", ".mps"), sources)
    if instance.allocation is None:
        raise InputError(f"{file} has no allocation section, the only one that can be exported. Add one.")
    model = repairplan.AllocationModel(instance.allocation)
    with common.progress_bar() as progress:
        result = model.solve(seed=seed, time_limit=time_limit, progress=progress)
    if result.stopped == "cancelled":  # a looser programme must not replace a finished one
        raise typer.Exit(common.EXIT_INTERRUPTED)
    model.write(output)
    common.say(f"Wrote {output}", aside=True)
    if result.status == "optimal":
        common.say(f"Its optimum is the least cost, {result.cost:,.10g}.")
    elif result.status == "infeasible":
        common.say(f"The allocation is infeasible. {result.reason}")
    else:
        common.say("The search stopped short of a proof, so the file's optimum is only a lower bound on the cost.")
