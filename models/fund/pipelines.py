"""Backorders and fill rates of any mix of items, each by the model that suits it."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from repairplan.models.fund.finite import FinitePipelines
from repairplan.models.fund.loads import Loads
from repairplan.models.fund.published import PublishedPipelines, convolution_steps
from repairplan.models.numerics.jit import Flags, Floats, Ints

Meter = Callable[[float], None]
"""Is told the steps of each piece of work before it is done, and may raise to prevent it."""

_STEPS_IN_A_PIECE = 5e7
_STEPS_AROUND_A_PAIR = 60.0  # a search's own work on each pair that it asks about
_PRODUCTS_IN_A_STEP = 3.0


class MixedPipelines:
    """The tables of some rows of loads. ``constant`` marks those whose flow does not fall as machines stand idle."""

    def __init__(self, loads: Loads, constant: Flags, meter: Meter | None = None) -> None:
        self.loads, self.constant, self.meter = loads, constant, meter
        self._within = np.where(constant, np.cumsum(constant), np.cumsum(~constant)) - 1  # a row's place in its model
        self._models: dict[bool, FinitePipelines | PublishedPipelines] = {}
        if constant.any():
            self._announce(convolution_steps(loads[constant]) / _PRODUCTS_IN_A_STEP)
            self._models[True] = PublishedPipelines(loads[constant])
        if not constant.all():
            self._models[False] = FinitePipelines(loads[~constant])

    def measures(self, rows: Ints, stock: Ints) -> tuple[Floats, Floats]:
        """Return the backorders and the fill rate, for each pair of a row and a stock."""
        backorders, fill = np.empty(rows.size), np.empty(rows.size)
        for constant, model in self._models.items():
            pairs = np.flatnonzero(self.constant[rows] == constant)
            within = self._within[rows[pairs]]
            steps = model.steps[within].max(initial=0.0) + _STEPS_AROUND_A_PAIR
            size = int(_STEPS_IN_A_PIECE / steps)
            for first in range(0, pairs.size, size):
                piece, own_rows = pairs[first : first + size], within[first : first + size]
                self._announce(model.steps[own_rows].sum() + _STEPS_AROUND_A_PAIR * piece.size)
                backorders[piece], fill[piece] = model.measures(own_rows, stock[piece])
        return backorders, fill

    def backorders(self, rows: Ints, stock: Ints) -> Floats:
        """Return the backorders alone."""
        return self.measures(rows, stock)[0]

    def _announce(self, steps: float) -> None:
        if self.meter is not None:
            self.meter(steps)
