"""Solves an instance under many scenarios."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from typing import Any, get_args

from repairplan.models.instance import Instance
from repairplan.models.results.tables import Cell
from repairplan.optim.control import DEFAULT_TIME_LIMIT, ProgressCallback
from repairplan.parallel import Pool
from repairplan.solving import as_instance
from repairplan.whatif.grid_result import SweepResult
from repairplan.whatif.outcome import MEASURES, SectionOutcome, State, measured
from repairplan.whatif.reading import read_scenarios
from repairplan.whatif.runner import StudyRunner, Variant
from repairplan.whatif.scenarios import Scenarios, SweepScenario, list_scenarios
from repairplan.writers.destination import PathLike

_MOST_WARNINGS = 5


def sweep(
    instance: Instance | Mapping[str, Any],
    vary: Mapping[str, Iterable[Any]] | None = None,
    *,
    scenarios: PathLike | Scenarios | None = None,
    seed: int = 0,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    workers: int | None = None,
    executor: Executor | None = None,
    scheduler: str | None = None,
    checkpoint: PathLike | None = None,
    progress: ProgressCallback | None = None,
) -> SweepResult:
    """Solve up to 10,000 scenarios, and return one table with a row for each.

    A scenario that fails is a row with its reason, and the rest go on. The table does not depend on where it is
    computed, unless the time limit cuts a search short.

    Parameters
    ----------
    vary
        Lists of values by path, as for ``Instance.vary``. Every combination is solved.
    scenarios
        A list of changes, a dict of them by name, or a CSV file or workbook with a path at the head of each column.
        With ``vary`` too, each scenario is solved at each combination.
    seed, time_limit
        As for ``solve``. Every scenario has the same seed.
    workers, executor, scheduler
        Where to run: this many local processes, the caller's executor, or the Dask cluster at this address. By
        default, every local core.
    checkpoint
        A file that records finished work, so that a later call takes up where this one stopped.
    progress
        Called now and then with a ``Progress``. Returning True stops, as Ctrl-C does, and leaves ``pending`` rows.

    Raises
    ------
    InputError
        A path or an argument is invalid. This is raised before any work starts.

    Examples
    --------
    >>> import repairplan
    >>> result = repairplan.sweep(repairplan.example("workshop"), {"cycle_hours": [12, 24, -1]})
    >>> [row["status"] for row in result.rows]
    ['infeasible', 'optimal', 'invalid']
    """
    instance = as_instance(instance)
    if isinstance(scenarios, str | os.PathLike):
        scenarios = read_scenarios(scenarios, instance)
    listed, sections = list_scenarios(instance, vary, scenarios), measured(instance)
    with Pool(workers, executor, scheduler) as pool:
        runner = StudyRunner(instance, pool, seed=seed, time_limit=time_limit, checkpoint=checkpoint, progress=progress)
        outcomes = runner.run([Variant(scenario.changes, sections) for scenario in listed])
    decisions = {f"{name}.{key}": (name, key) for name in sections for row in outcomes for key in row[name].decisions}
    rows = [_row(scenario, row, decisions) for scenario, row in zip(listed, outcomes, strict=True)]
    return SweepResult(
        **runner.account(), sections=sections, inputs=(*listed[0].shown,), decisions=(*decisions,), rows=(*rows,)
    )


def _row(
    scenario: SweepScenario, outcomes: dict[str, SectionOutcome], decisions: dict[str, tuple[str, str]]
) -> dict[str, Cell]:
    status = min((outcome.status for outcome in outcomes.values()), key=get_args(State).index)
    reasons = [
        f"{name}: {outcome.reason}" if outcome.status not in ("invalid", "pending") else outcome.reason
        for name, outcome in outcomes.items()
        if outcome.reason
    ]
    row: dict[str, Cell] = {"scenario": scenario.name, **scenario.shown, "status": status}
    for name, outcome in outcomes.items():
        if MEASURES[name].decisions:
            row[f"{name}.status"] = outcome.status
        row |= {f"{name}.{column.key}": outcome.figures.get(column.key) for column in MEASURES[name].figures}
    row |= {column: outcomes[name].decisions.get(key) for column, (name, key) in decisions.items()}
    warnings = [f"{name}: {warning}" for name, outcome in outcomes.items() for warning in outcome.warnings]
    if len(warnings) > _MOST_WARNINGS:
        warnings[_MOST_WARNINGS:] = [f"And {len(warnings) - _MOST_WARNINGS:,} more."]
    return row | {"reason": " ".join(dict.fromkeys(reasons)) or None, "warnings": " ".join(warnings) or None}
