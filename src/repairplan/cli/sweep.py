"""``repairplan sweep``."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

import repairplan
from repairplan.cli import common, pool, region
from repairplan.models.errors import InputError

if TYPE_CHECKING:
    from repairplan.whatif.study import Study

_CSV_MARKS = {"comma": (",", "."), "semicolon": (";", ",")}
_EXIT_CODES = {None: 0, "failed": 1, "cancelled": common.EXIT_INTERRUPTED}


def sweep(
    file: common.InstanceOrList,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=A,B,C",
            help="An input and its values: numbers, START:STOP:STEP, or factors like x1.2. Repeat it for a grid. "
            "With --sensitivity, give only the KEY.",
        ),
    ] = None,
    scenarios: Annotated[
        Path | None, typer.Option(metavar="TABLE", help="A .csv or .xlsx file: a scenario a row, a KEY a column.")
    ] = None,
    sensitivity: Annotated[
        bool,
        typer.Option("--sensitivity", help="Rank the inputs that matter, and find how far decisions hold."),
    ] = False,
    spread: Annotated[
        float | None, typer.Option(metavar="SHARE", help="How far --sensitivity moves each input.  [default: 0.2]")
    ] = None,
    as_json: common.AsJson = False,
    seed: common.Seed = 0,
    time_limit: common.TimeLimit = 60,
    output: Annotated[
        list[Path] | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="Write a .csv, .xlsx, .json or .html file. May be repeated."
        ),
    ] = None,
    csv_separator: Annotated[
        Literal["comma", "semicolon"] | None,
        typer.Option(help="For a .csv output; semicolon brings decimal commas. By default, as this machine is set."),
    ] = None,
    checkpoint: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Where finished work is kept; by default beside the first --output."),
    ] = None,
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
    """Solve many scenarios, or find which inputs matter.

    A KEY is a path such as demand.advance_km_per_day or exchange_fund.items.gearbox.mtbf_hours, with * for every row.
    With --output or --checkpoint, running the same command again resumes an interrupted sweep.
    """
    from repairplan.whatif.reading import read_grid

    vary, outputs = vary or [], output or []
    _check_mode(vary, scenarios, sensitivity, spread)
    instance, sources = common.read_instance(
        file, column, set_, carry=carry, keep=keep, sheet=sheet, encoding=encoding, decimal=decimal
    )
    checkpoint = _check_files(outputs, checkpoint, [*sources, *filter(None, [scenarios])])
    options: dict[str, Any] = {"seed": seed, "time_limit": time_limit, "checkpoint": checkpoint}
    options |= {"workers": workers, "scheduler": scheduler} | ({} if spread is None else {"spread": spread})
    study: Study
    with common.progress_bar() as progress:
        if sensitivity:
            study = repairplan.sensitivity(instance, vary or None, progress=progress, **options)
        else:
            study = repairplan.sweep(
                instance, read_grid(vary, instance), scenarios=scenarios, progress=progress, **options
            )
    marks = _CSV_MARKS[csv_separator] if csv_separator else region.csv_marks()
    _hand_over(study, as_json, outputs, checkpoint, marks)


def _check_mode(vary: list[str], scenarios: Path | None, sensitivity: bool, spread: float | None) -> None:
    if sensitivity and (scenarios is not None or any("=" in option for option in vary)):
        raise InputError("--sensitivity chooses its own values. Name its inputs as --vary KEY, and leave out the rest.")
    if not sensitivity and spread is not None:
        raise InputError("--spread goes with --sensitivity. Add that, or leave it out.")
    if not (sensitivity or vary or scenarios):
        raise InputError("say what to sweep: --vary KEY=A,B,C, --scenarios TABLE or --sensitivity.")


def _check_files(outputs: list[Path], checkpoint: Path | None, inputs: list[Path]) -> Path | None:
    """Refuse a bad ``--output`` before the work starts, and return the checkpoint to use."""
    from repairplan.writers.destination import check_destination
    from repairplan.writers.saving import STUDY_RENDERERS

    for path in outputs:
        check_destination(path, STUDY_RENDERERS, inputs)
        if checkpoint is not None and os.path.realpath(path) == os.path.realpath(checkpoint):
            raise InputError(f"{path} is both an output and the checkpoint. Choose another name for one.")
    return outputs[0].with_name(f"{outputs[0].name}.checkpoint") if outputs and checkpoint is None else checkpoint


def _hand_over(
    study: "Study", as_json: bool, outputs: list[Path], checkpoint: Path | None, marks: tuple[str, str]
) -> None:
    try:
        if as_json:
            common.say_json(study.to_dict())
            for notice in study.warnings:
                common.say(f"Warning: {notice}", aside=True)
        else:
            common.say(study)
    finally:
        if study.reused:
            common.say(
                f"Sections taken from {checkpoint}: {study.reused:,}; solved now: {study.computed:,}.", aside=True
            )
        if study.stopped != "cancelled":  # half a table must not replace a whole one
            common.save_all(study, outputs, separator=marks[0], decimal=marks[1])
    if study.stopped and checkpoint is not None:
        common.say(f"Finished work is in {checkpoint}. Run the same command again to go on.", aside=True)
    raise typer.Exit(_EXIT_CODES[study.stopped])
