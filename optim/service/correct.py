"""Simulates the recommended policy and, where the equations fail it, lets the simulator choose in their place.

The doubted part of the front is then simulated point by point. The gaps between simulation and equations, carried
over to other policies by Shepard's interpolation, steer the search for one that meets its goal in simulation.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from repairplan.models.numerics.jit import Flags, Floats
from repairplan.models.service.evaluator import ServiceModel
from repairplan.models.service.policy import COST, READINESS, PolicyPoint
from repairplan.optim.service.archive import GENES, ParetoSet, PolicyArchive
from repairplan.optim.service.check import Checker, PolicyCheck
from repairplan.optim.service.front import knee_of
from repairplan.optim.service.goal import PolicyGoal, goals_of
from repairplan.optim.service.tuning import TUNING

Refiner = Callable[[PolicyGoal, PolicyArchive], Iterator[float]]


def front_of(rows: Floats, goal: PolicyGoal | None, chosen: Floats | None = None) -> tuple[Floats, int]:
    """Return the front among some rows, and the place on it of the policy to recommend.

    That is ``chosen``, or the best for the goal, or the knee. Policies that would hide it are left out: those that
    beat it by missing a final readiness, and those that seem better for the goal but were not shown to meet it.
    """
    front = ParetoSet(rows.shape[1] - GENES.start)
    if goal is None:
        front.add(rows)
        return front.rows, knee_of(front.merit, front.cost)
    if chosen is None:
        rows = rows[np.argsort(-rows[:, READINESS], kind="stable")]  # of equally cheap policies, take the more ready
        chosen = rows[goal.best(rows)]
    rank = goal.ranks(chosen[None])[0]
    seem_better = np.array([other < rank for other in goal.ranks(rows)])
    beat = (rows[:, READINESS] >= chosen[READINESS]) & (rows[:, COST] <= chosen[COST])
    front.add(np.vstack([chosen, rows[~seem_better & ~beat]]))
    return front.rows, int(front.cost.searchsorted(chosen[COST]))


class Correction:
    """What simulation has shown of an archive's policies.

    Attributes
    ----------
    checks
        Each simulated policy's check, by the bytes of its genes.
    needed
        Whether simulated scores take the place of the equations'.
    """

    def __init__(self, archive: PolicyArchive, model: ServiceModel, seed: int) -> None:
        self._archive, self._model, self._space = archive, model, archive.space
        self._service = model.network.service
        self._goal = next(iter(goals_of(self._service)), None)
        self._checker = Checker(self._service, seed, archive.checkpoint)
        self.checks: dict[bytes, PolicyCheck] = {}
        self.needed = False
        self._trusted = np.empty((0, GENES.start + len(self._space.low)))  # the rows that keep their equations' scores

    def run(self, refine: Refiner) -> Iterator[float]:
        """Check the recommendation, and correct it if need be. Yield the share done now and then."""
        if not (self._checker.affordable and len(self._archive.front)):
            return
        rows, place = self.front()
        if not self._fails(rows[place]):
            return
        rows = self._archive.rows()
        doubted = self._doubted(rows[:, GENES])
        if self._doubted(self._simulated()[:, GENES]).all():  # otherwise the fault was not foreseen, so trust nothing
            self._trusted = rows[~doubted]
        self.needed = True
        if not self._space.free.size:
            return
        self._simulate_front(rows[~self._is_trusted(rows)], TUNING.front_jobs / 2)
        for count in range(TUNING.corrections):
            yield count / TUNING.corrections
            if self._settled():
                break
            self._simulate(self._candidate(refine), TUNING.precision)
        self._simulate_front(rows[~self._is_trusted(rows)], TUNING.front_jobs / 2)

    def front(self) -> tuple[Floats, int]:
        """Return the rows of the front as it now stands, and the place of the recommended policy."""
        if not self.needed:
            return front_of(self._archive.rows(), self._goal)
        simulated, goal = self._simulated(), self._goal
        unsimulated = [row.tobytes() not in self.checks for row in self._trusted[:, GENES]]
        rows = np.vstack([simulated, self._trusted[unsimulated]])
        shown = simulated[[goal is not None and check.meets(goal) for check in self.checks.values()]]
        if goal is None or not len(shown):
            return front_of(rows, goal)
        return front_of(rows, goal, shown[goal.best(shown)])

    def _fails(self, row: Floats) -> bool:
        """Simulate the recommended policy, for longer if in doubt, and say whether its scores must be replaced."""
        genes, goal = row[GENES], self._goal
        check = self._simulate(genes)
        if self._model.method == "published":  # the user asked for that method's figures
            return False
        if goal is not None and goal.slacks(row[None]).min() < 0:
            goal = None  # nothing is claimed of it
        doubted = self._doubted(genes[None])[0]

        def falls_short(check: PolicyCheck) -> bool:
            return goal is not None and (not check.meets(goal) if doubted else check.misses(goal))

        if falls_short(check) or not check.confirms:
            check = self._simulate(genes, TUNING.precision)
        return (check.contradicts or falls_short(check)) and check.precision <= 1

    def _settled(self) -> bool:
        """Say whether the recommendation is simulated precisely, and meets its goal with little to spare."""
        rows, place = self.front()
        check = self.checks.get(rows[place, GENES].tobytes())
        if check is None:
            return False
        check = self._simulate(rows[place, GENES], TUNING.precision)
        if self._goal is None:
            rows, place = self.front()
            return self.checks.get(rows[place, GENES].tobytes()) is check
        wasteful = self._goal.tightened(2 * TUNING.safety * check.margins).slacks(check.simulated[None]).min() > 0
        return check.meets(self._goal) and not wasteful

    def _candidate(self, refine: Refiner) -> Floats:
        """Return the genes of the policy that the corrected equations would recommend."""
        if self._goal is None:
            rows, place = self.front()
            return np.asarray(rows[place, GENES])
        anchors = self._simulated()[:, GENES]
        gaps = np.array([check.simulated - check.predicted for check in self.checks.values()])
        histories = np.array([len(check.seen.jobs) for check in self.checks.values()])

        def corrected(genes: Floats) -> Floats:
            squares = ((genes[:, None] - anchors) ** 2).sum(axis=2) + TUNING.same_policy**2
            weights = histories / squares**2
            return np.asarray(self._archive.scorer(genes) + weights @ gaps / weights.sum(axis=1, keepdims=True))

        sharpest = min(self.checks.values(), key=lambda check: check.precision)
        first = next(iter(self.checks.values()))
        goal = self._goal.tightened(TUNING.safety * np.maximum(first.margins, sharpest.margins))
        archive = PolicyArchive(self._space, corrected, self._archive.checkpoint)
        archive.keep(np.vstack([self._archive.rows()[:, GENES], anchors]))
        list(refine(goal, archive))
        held = archive.toward(goal)
        return np.asarray(held.genes[goal.best(held.rows)])

    def _simulate_front(self, rows: Floats, jobs: float) -> None:
        """Simulate policies spread along a part of the front, as far as so many more jobs go."""
        part, most_jobs = ParetoSet(len(self._space.low)), self._checker.jobs + jobs
        part.add(rows)
        for genes in part.genes[part.spread(TUNING.simulated_points)]:
            if self._checker.jobs < most_jobs and genes.tobytes() not in self.checks:
                self._simulate(genes, TUNING.front_precision)

    def _simulate(self, genes: Floats, precision: float | None = None) -> PolicyCheck:
        """Return a policy's check, made or sharpened as need be."""
        predicted = self._archive.scorer(genes[None])[0]
        point: PolicyPoint = self._space.policies(genes[None]).point(self._service, 0, predicted)
        check = self.checks.get(genes.tobytes()) or self._checker.first(point, predicted)
        if precision is not None:
            check = self._checker.sharpened(point, check, precision)
        self.checks[genes.tobytes()] = check
        return check

    def _simulated(self) -> Floats:
        return np.array([[*check.simulated, *np.frombuffer(key)] for key, check in self.checks.items()])

    def _is_trusted(self, rows: Floats) -> Flags:
        return ~self._doubted(rows[:, GENES]) & bool(len(self._trusted))

    def _doubted(self, genes: Floats) -> Flags:
        """Say which policies lie where the equations may be off by enough to miss a target."""
        return np.array(
            [
                any(part.doubt or part.blocking > TUNING.notable_blocking for part in parts)
                for parts in self._model.parts(self._space.policies(genes))
            ],
            dtype=bool,
        )
