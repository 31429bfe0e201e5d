"""The figure of the ``departments`` section."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from repairplan.models.results.tables import counted, share
from repairplan.optim.departments.result import DepartmentsResult, StaffingCurve
from repairplan.plot import style
from repairplan.plot.style import Figure

_MOST_TYPES = 12


def clearance(result: DepartmentsResult, types: Iterable[str] | None = None) -> Figure:
    """Draw each trade's probability of clearing a cycle against its departments, with the target and its ceiling.

    Parameters
    ----------
    types
        The trades to draw; by default the twelve with the lowest ceilings, which hold the workshop back most.
    """
    style.expect(result, DepartmentsResult, "result.departments")
    loaded = {name: curve for name, curve in result.curves.items() if curve.arrivals > 0}
    hardest = sorted(loaded, key=lambda name: loaded[name].ceiling)[:_MOST_TYPES]
    curves = style.picked(result.curves, [n for n in loaded if n in hardest] if types is None else types, _MOST_TYPES)
    note = "The target is for all trades at once, so each must lie above it. " if len(loaded) > 1 else ""
    note += "No number of departments passes a ceiling."
    note += style.part_of(len(curves), len(loaded), "trades with the lowest ceilings") if types is None else ""
    figure = style.panels_figure(
        "Probability of clearing a cycle, against departments", note, list(curves), "Departments", "This trade clears"
    )
    for index, (name, curve) in enumerate(curves.items()):
        _add_trade(figure, index, name, curve, result)
    return figure


def _add_trade(figure: Figure, index: int, name: str, curve: StaffingCurve, result: DepartmentsResult) -> None:
    def in_words(departments: int, probability: float) -> str:
        heading = f"{name}: {counted(departments, 'department')}"
        return style.hover(heading, f"probability {share(probability)}", f"ceiling {share(curve.ceiling)}")

    first: dict[str, Any] = {"showlegend": index == 0}
    where = style.panel(index)
    figure.add_scatter(
        x=curve.departments,
        y=curve.probability,
        name="Probability",
        legendgroup="curve",
        mode="lines+markers",
        line_color=style.BLUE,
        **style.hovering(map(in_words, curve.departments, curve.probability)),
        **where | first,
    )
    if (plan := result.types.get(name)) is not None:
        text = in_words(plan.departments, plan.probability)
        style.mark_chosen(figure, plan.departments, plan.probability, "Plan", text, legendgroup="plan", **where | first)
    if (target := result.target_probability) is not None:
        style.rule(figure, where["yaxis"], target, f"Target {share(target)}", legendgroup="target", **first)
    style.rule(figure, where["yaxis"], curve.ceiling, "Ceiling", "dot", legendgroup="ceiling", **first)
    corner = {"xref": f"{where['xaxis']} domain", "yref": f"{where['yaxis']} domain", "x": 1, "y": 0.07}
    figure.add_annotation(text=f"ceiling {share(curve.ceiling)}", showarrow=False, bgcolor="white", **corner)
    figure.layout[f"xaxis{index + 1}"].update(style.whole_ticks(curve.departments))
    figure.layout[f"yaxis{index + 1}"].update(style.SHARE_AXIS, range=[-0.04, 1.06])
