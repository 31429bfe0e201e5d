"""The staffings open to each type, evaluated only where a search looks."""

from __future__ import annotations

import numpy as np

from repairplan.models.departments.clearance import Workload, probability_within
from repairplan.models.departments.inputs import Departments, each_workload
from repairplan.models.numerics.jit import Flags, Floats, Ints
from repairplan.optim import monotone
from repairplan.optim.control import Control, NoPlanError
from repairplan.optim.departments.settings import SETTINGS
from repairplan.optim.knapsack import Options


class Risks:
    """Remembers each type's risk, −ln P_h(M), which falls with M to ``floor`` at ``enough`` departments.

    Whatever needs the evaluator raises ``NoPlanError`` once the time limit and its grace have passed.
    """

    def __init__(self, departments: Departments, control: Control) -> None:
        self._control = control
        kept_back = SETTINGS.seconds_to_describe_a_type * len(departments.types)
        self._deadline = control.time_limit + SETTINGS.grace_seconds - kept_back
        self.loads: list[Workload] = []
        self._probabilities: dict[tuple[int, int], float] = {}
        for kind, load in enumerate(each_workload(departments, departments.cycle_hours)):
            if control.seconds > self._deadline:
                raise self._out_of_time()
            self.loads.append(load)
            self._probabilities[kind, load.enough] = load.ceiling
        self.enough = np.array([load.enough for load in self.loads], dtype=np.int64)
        self.floor = np.minimum([-load.log_ceiling for load in self.loads], SETTINGS.most_risk)

    def __call__(self, types: Ints, staff: Ints) -> Floats:
        """Return the risk of each pair of a type and a number of departments."""
        with np.errstate(divide="ignore"):
            risk = -np.log(self.probabilities(types, staff))
        floor = self.floor[types]
        return np.where(staff >= self.enough[types], floor, np.clip(risk, floor, SETTINGS.most_risk))

    def probabilities(self, types: Ints, staff: Ints) -> list[float]:
        """Return the evaluator's P_h(M) for each such pair."""
        pairs = list(zip(types.tolist(), np.minimum(staff, self.enough[types]).tolist(), strict=True))
        for kind, count in pairs:
            if (kind, count) not in self._probabilities:
                self._probabilities[kind, count] = self._evaluate(kind, count)
        return [self._probabilities[pair] for pair in pairs]

    def least_staff(self, allowed: Floats) -> Ints:
        """Return the fewest departments that keep each type's risk within ``allowed``, which is not below the floor."""

        def within(types: Ints, staff: Ints) -> Flags:
            if self._control.should_stop(message="computing probabilities"):
                raise self._out_of_time()
            return self(types, staff) <= allowed[types]

        return monotone.first_true(within, np.zeros_like(self.enough), self.enough)

    def _evaluate(self, kind: int, count: int) -> float:
        self._control.should_stop(message="computing probabilities")
        seconds_left = self._deadline - self._control.seconds
        probability = None
        if seconds_left > 0:
            probability = probability_within(self.loads[kind], count, seconds_left)
        if probability is None:
            raise self._out_of_time()
        return probability

    def _out_of_time(self) -> NoPlanError:
        self._control.stopped = self._control.stopped or "time_limit"
        return NoPlanError(self._control.no_plan_reason(), proved=False)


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
        found = monotone.at_most(ceiling, self._costs, self._priced_risk(prices), *self._range, SETTINGS.most_options)
        return None if found is None else self.options(*found)

    def _priced_risk(self, prices: Floats) -> monotone.Falling:
        return lambda types, staff: (self._per_risk + prices[0]) * self._risks(types, staff)
