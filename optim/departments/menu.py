"""The staffings open to each type, evaluated only where a search looks."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from repairplan.models.departments.clearance import Workload
from repairplan.models.numerics.jit import Flags, Floats, Ints
from repairplan.optim import monotone
from repairplan.optim.control import Control, NoPlanError
from repairplan.optim.knapsack import Options

_MOST_RISK = 800.0  # exp(−800) is 0 already
_MOST_OPTIONS = 1_000_000


class Risks:
    """Remembers each type's risk, −ln P_h(M), which falls with M to ``floor`` at ``enough`` departments."""

    def __init__(self, loads: Sequence[Workload]) -> None:
        self._loads = loads
        self.enough = np.array([load.enough for load in loads], dtype=np.int64)
        self.floor = np.minimum([-load.log_ceiling for load in loads], _MOST_RISK)
        self._known = dict(zip(enumerate(self.enough.tolist()), self.floor.tolist(), strict=True))

    def __call__(self, types: Ints, staff: Ints) -> Floats:
        """Return the risk of each pair of a type and a number of departments."""
        pairs = list(zip(types.tolist(), np.minimum(staff, self.enough[types]).tolist(), strict=True))
        for kind, count in pairs:
            if (kind, count) not in self._known:
                with np.errstate(divide="ignore"):
                    risk = -np.log(self._loads[kind].probability(count)[0])
                self._known[kind, count] = float(np.clip(risk, self.floor[kind], _MOST_RISK))
        return np.array([self._known[pair] for pair in pairs])

    def least_staff(self, allowed: Floats, control: Control | None = None) -> Ints:
        """Return the fewest departments that keep each type's risk within ``allowed``, which is not below the floor."""

        def within(types: Ints, staff: Ints) -> Flags:
            if control is not None and control.should_stop(message="computing probabilities"):
                raise NoPlanError(control.no_plan_reason(), proved=False)
            return self(types, staff) <= allowed[types]

        return monotone.first_true(within, np.zeros_like(self.enough), self.enough)


class StaffMenu:
    """Offers the knapsack search ``low`` to ``high`` departments of each type. Risk is the one resource.

    ``per_risk`` is a charge on risk too small to outweigh any cost, so that the higher probability wins a tie.
    """

    def __init__(self, risks: Risks, costs: Floats, per_risk: float, low: Ints, high: Ints) -> None:
        self._risks, self._costs, self._per_risk, self._range = risks, costs, per_risk, (low, high)

    def options(self, types: Ints, staff: Ints) -> Options:
        """Return the options with these types and numbers of departments."""
        risk = self._risks(types, staff)
        return Options(types, staff, self._costs[types] * staff + self._per_risk * risk, risk[:, None])

    def cheapest(self, prices: Floats) -> Options:
        staff = monotone.minimise(self._costs, self._priced_risk(prices), *self._range)
        return self.options(np.arange(staff.size), staff)

    def at_most(self, prices: Floats, ceiling: Floats) -> Options | None:
        found = monotone.at_most(ceiling, self._costs, self._priced_risk(prices), *self._range, _MOST_OPTIONS)
        return None if found is None else self.options(*found)

    def _priced_risk(self, prices: Floats) -> monotone.Falling:
        return lambda types, staff: (self._per_risk + prices[0]) * self._risks(types, staff)
