"""``repairplan simulate``."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

import repairplan
from repairplan.cli import common, pool

if TYPE_CHECKING:
    from repairplan import Instance, Result


def simulate(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="An instance, or a result that was saved as .json.")],
    as_json: common.AsJson = False,
    full: common.Full = False,
    seed: common.Seed = 0,
    time_limit: common.TimeLimit = 60,
    histories: Annotated[
        int | None, typer.Option(metavar="N", help="Independent runs of each section; by default, a fixed effort.")
    ] = None,
    repair_law: Annotated[
        Literal["exponential", "lognormal", "fixed"] | None,
        typer.Option(help="The law of repair times. The models assume the first."),
    ] = None,
    repair_cv: Annotated[
        float | None, typer.Option(metavar="CV", help="Lognormal repair times with this deviation over their mean.")
    ] = None,
    life_shape: Annotated[float, typer.Option(metavar="SHAPE", help="Weibull lives; 1 is exponential.")] = 1.0,
    carry_backlog: Annotated[
        bool, typer.Option("--carry-backlog", help="Work left at the end of a cycle stays for the next one.")
    ] = False,
    output: common.ResultFiles = None,
    workers: pool.Workers = None,
    scheduler: pool.Scheduler = None,
) -> None:
    """Test a plan by discrete-event simulation.

    It shows predicted beside simulated, the risks, and what broken assumptions do.
    An instance is solved first, within the time limit; a saved result is not solved again.
    """
    law = repair_law or (None if repair_cv is None else "lognormal")
    assumptions = {"repair_law": law, "repair_cv": repair_cv, "life_shape": life_shape, "carry_backlog": carry_backlog}
    plan, sources = _read(file)
    common.check_result_files(output or (), sources)
    with common.progress_bar() as progress:
        result = repairplan.simulate(
            plan,
            seed=seed,
            histories=histories,
            assumptions=assumptions,
            time_limit=time_limit,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    common.hand_over(result, as_json, output or (), full)


def _read(file: Path) -> tuple[Result | Instance, tuple[Path, ...]]:
    """Return the result or the instance in a file, and every file that was read."""
    from repairplan.readers.documents import is_result, read_json
    from repairplan.readers.instance import load_with_sources
    from repairplan.saved import MAX_RESULT_BYTES

    if file.suffix.casefold() == ".json" and is_result(read_json(file, MAX_RESULT_BYTES)):
        return repairplan.load_result(file), (file,)
    return load_with_sources(file)
