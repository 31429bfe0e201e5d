"""What the report and the workbook both say about a result as a whole."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from repairplan.briefing import decisions_first
from repairplan.models.results.records import Summary
from repairplan.models.results.tables import Column, Table
from repairplan.result import Result


def facts_of(result: Result) -> dict[str, str]:
    """Return what it takes to get the result again, as far as the result knows it."""
    if (run := result.run) is None:
        return {"Run": "not recorded; save a result with --output FILE.json to keep its inputs, seed and versions"}
    return {
        "Instance": run.instance.name or "unnamed",
        **settings_in_words(run.seed, run.time_limit, run.versions),
    }


def settings_in_words(seed: int, time_limit: float | None, versions: Mapping[str, str]) -> dict[str, str]:
    """Return the settings of a run, under their headings."""
    return {
        "Seed": str(seed),
        "Time limit": "none" if time_limit is None else f"{time_limit:g} s for each section",
        "Versions": ", ".join(f"{name} {version}" for name, version in versions.items()),
    }


def headings_in_order(summaries: Mapping[str, Summary], studies: Sequence[str]) -> dict[str, str]:
    """Return each summary's heading by its key: the plans, then what lies behind them, then the separate studies."""
    headings = {key: summaries[key].heading() for key in decisions_first(summaries) if key not in studies}
    return headings | {key: f"Separate study. {summaries[key].heading()}" for key in studies}


def warnings_table(summaries: Mapping[str, Summary]) -> Table:
    """Return every warning beside the title of its summary."""
    rows = [[summary.title, notice.message] for summary in summaries.values() for notice in summary.warnings]
    columns = Column("section", "Section", "text"), Column("warning", "Warning", "text")
    return Table("warnings", "Warnings", columns, rows)
