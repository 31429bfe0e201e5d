"""``repairplan simulate``."""

from __future__ import annotations

import contextlib
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

import repairplan
from repairplan.cli import common, pool

if TYPE_CHECKING:
    from repairplan import Instance, Result


def simulate(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="An instance, a parts list, or a result that was saved as .json.")
    ],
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
    column: common.ColumnPairs = None,
    set_: common.ValuePairs = None,
    carry: common.Carry = None,
    keep: common.Keep = None,
    sheet: common.SheetName = None,
    encoding: common.Encoding = None,
    decimal: common.DecimalMark = None,
) -> None:
    """Test a plan by discrete-event simulation.

    It shows predicted beside simulated, the risks, and what broken assumptions do.
    An instance is solved first, within the time limit; a saved result is not solved again.
    """
    from repairplan.precompile import compiling_ahead

    law = repair_law or (None if repair_cv is None else "lognormal")
    assumptions = {"repair_law": law, "repair_cv": repair_cv, "life_shape": life_shape, "carry_backlog": carry_backlog}
    plan: Result | Instance
    sources: tuple[Path, ...]
    if _is_saved_result(file):
        plan, sources = repairplan.load_result(file), (file,)
    else:
        plan, sources = common.read_instance(
            file, column, set_, carry=carry, keep=keep, sheet=sheet, encoding=encoding, decimal=decimal
        )
    common.check_result_files(output or (), sources)
    ahead = compiling_ahead(plan) if isinstance(plan, repairplan.Instance) else contextlib.nullcontext()
    with ahead, common.progress_bar() as progress:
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


def _is_saved_result(file: Path) -> bool:
    from repairplan.readers.documents import is_result, read_json
    from repairplan.saved import MAX_RESULT_BYTES

    return file.suffix.casefold() == ".json" and is_result(read_json(file, MAX_RESULT_BYTES))
