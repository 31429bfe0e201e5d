"""The figure of a simulation."""

from __future__ import annotations

import itertools

import numpy as np

from repairplan.plot import style
from repairplan.plot.style import Figure
from repairplan.verify.result import Comparison, Verification

_MOST_ROWS = 24
_CHARACTER_WIDTH = 8  # pixels
# Worst first. The symbols tell the verdicts apart without the colours.
_VERDICTS = {"differs": (style.CHOSEN, "x"), "undecided": (style.ORANGE, "square"), "agrees": (style.BLUE, "circle")}


def simulation(result: Verification) -> Figure:
    """Draw each simulated value with its 95% interval beside its prediction.

    Shares, money and counts share one axis: the difference from the prediction, in units of its tolerance.
    """
    style.expect(result, Verification, "result.simulation")
    every = [(check.title, row) for check in result.sections.values() for row in check.comparisons]
    if not every:
        raise style.NothingToDraw("nothing was simulated, so there is nothing to draw.")
    kept = sorted(sorted(range(len(every)), key=lambda at: _rank(every[at][1]))[:_MOST_ROWS])
    labels: list[str] = []
    rows: dict[int, Comparison] = {}
    for title, group in itertools.groupby((every[at] for at in kept), key=lambda pair: pair[0]):
        labels.append(f"<b>{style.label(title)}</b>")
        for _, row in group:
            rows[len(labels)] = row
            labels.append(style.escaped(row.measure) + ("" if row.subject is None else f", {style.label(row.subject)}"))
    note = "A whisker is a 95% interval, and one within the shaded band confirms the prediction. "
    note += "On the right: predicted → simulated."
    note += style.part_of(len(rows), len(every), "totals and largest differences")
    figure = style.rows_figure("Predicted beside simulated", note, labels, "Simulated less predicted, in tolerances")
    for verdict in _VERDICTS:
        if found := {at: row for at, row in rows.items() if row.verdict == verdict}:
            _add_whiskers(figure, verdict, found)
    band = {"x0": -1, "x1": 1, "y0": 0, "y1": 1, "yref": "y domain", "fillcolor": style.translucent(style.SKY, 0.2)}
    figure.add_shape(type="rect", line_width=0, layer="below", name="Tolerance", showlegend=True, **band)
    style.rule(figure, "x", 0, "Predicted", "solid", layer="below")
    reach = 1.1 * max(1, *(abs(offset) for row in rows.values() for offset in _offsets(row)))
    beside = {"xref": "x domain", "x": 1, "xanchor": "left", "showarrow": False}
    values = [
        {"y": at, "text": f"{row.show(row.predicted)} → {row.show(row.simulated.mean)}", **beside}
        for at, row in rows.items()
    ]
    room = _CHARACTER_WIDTH * max(len(str(value["text"])) for value in values)
    return figure.update_layout(annotations=values, xaxis_range=[-reach, reach], margin_r=room)


def _add_whiskers(figure: Figure, verdict: str, rows: dict[int, Comparison]) -> None:
    colour, symbol = _VERDICTS[verdict]
    low, mean, high = np.array([*map(_offsets, rows.values())]).T
    figure.add_scatter(
        x=mean.tolist(),
        y=list(rows),
        error_x={"array": (high - mean).tolist(), "arrayminus": (mean - low).tolist(), "color": colour},
        name=verdict.capitalize(),
        mode="markers",
        marker={"color": colour, "symbol": symbol, "size": 9},
        **style.hovering(map(_in_words, rows.values())),
    )


def _offsets(row: Comparison) -> tuple[float, float, float]:
    """Return the interval's low end, its middle and its high end, in tolerances from the prediction."""
    low, mean, high = (value - row.predicted for value in (row.simulated.low, row.simulated.mean, row.simulated.high))
    unit = row.tolerance or max(abs(low), abs(high)) / 2 or 1  # with no tolerance, any difference is off the band
    return low / unit, mean / unit, high / unit


def _rank(row: Comparison) -> tuple[bool, int, float]:
    return row.subject is not None, list(_VERDICTS).index(row.verdict), -abs(_offsets(row)[1])


def _in_words(row: Comparison) -> str:
    simulated = row.simulated
    return style.hover(
        row.label,
        f"predicted {row.show(row.predicted)}, tolerance {row.show(row.tolerance)}",
        f"simulated {row.show(simulated.mean)}, from {row.show(simulated.low)} to {row.show(simulated.high)}",
        *([] if row.target is None else [f"target {row.show(row.target)}: {row.target_verdict}"]),
    )
