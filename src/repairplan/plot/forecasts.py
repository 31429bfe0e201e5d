"""Figures of the ``demand`` and ``attrition`` sections."""

from __future__ import annotations

from repairplan.models.attrition.result import AttritionResult
from repairplan.models.demand.result import DemandResult
from repairplan.models.results.tables import number, share
from repairplan.plot import style
from repairplan.plot.style import Figure

_MOST_MAKES = 24
_CAUSES = {"technical_only": "Wear only", "combat_only": "Combat only", "both": "Both"}


def labour_bands(result: DemandResult) -> Figure:
    """Draw the current and medium repairs in each band of labour."""
    style.expect(result, DemandResult, "result.demand")
    totals = [band.current + band.medium for band in result.bands]
    if not any(totals):
        raise style.NothingToDraw("no repairs are expected, so there is nothing to draw.")
    figure = style.rows_figure(
        "Repair demand by labour band",
        "Short jobs can be done forward, and long ones go back. Capital repairs and write-offs are not shown.",
        [band.label for band in result.bands],
        f"Jobs in {result.duration_days:g} days",
    )
    figure.layout.yaxis.title.text = "Person-hours a job"
    texts = [
        style.hover(
            f"{band.label} person-hours",
            f"{number(band.current)} current and {number(band.medium)} medium repairs",
            f"{number(band.labour_hours)} person-hours in all",
        )
        for band in result.bands
    ]
    for kind in ("current", "medium"):
        jobs = [getattr(band, kind) for band in result.bands]
        figure.add_bar(x=jobs, orientation="h", name=f"{kind.capitalize()} repairs", **style.hovering(texts))
    style.label_rows(figure, totals, [f"{total / sum(totals):.0%}" for total in totals])
    return figure


def losses(result: AttritionResult) -> Figure:
    """Draw each make's expected losses by cause, with the repair fund that covers nine missions in ten."""
    style.expect(result, AttritionResult, "result.attrition")
    if not result.repair_fund:
        raise style.NothingToDraw("no losses are expected, so there is nothing to draw.")
    makes = dict(sorted(result.equipment.items(), key=lambda pair: -pair[1].repair_fund)[:_MOST_MAKES])
    figure = style.rows_figure(
        "Machines put out of action, by cause",
        "The bars are means. In nine missions of ten, the losses stay within the mark."
        + style.part_of(len(makes), len(result.equipment), "makes that lose most"),
        [*map(style.label, makes)],
        f"Machines in a {result.mission_hours:g}-hour mission",
    )
    texts = [
        style.hover(
            name,
            ", ".join(f"{cause.lower()} {number(getattr(make, key))}" for key, cause in _CAUSES.items()),
            f"90% point {make.repair_fund_p90:,}, survival {share(make.survival)}",
        )
        for name, make in makes.items()
    ]
    for key, cause in _CAUSES.items():
        machines = [getattr(make, key) for make in makes.values()]
        figure.add_bar(x=machines, orientation="h", name=cause, **style.hovering(texts))
    figure.add_scatter(
        x=[make.repair_fund_p90 for make in makes.values()],
        name="90% point",
        mode="markers",
        marker={"symbol": "line-ns", "size": 16, "line": {"color": style.INK, "width": 2.5}},
        **style.hovering(texts),
    )
    return figure
