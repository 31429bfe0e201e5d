"""NSGA-II (Deb, Pratap, Agarwal and Meyarivan), as pymoo implements it, over real α and whole crews and zones."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.config import Config
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.core.termination import NoTermination
from pymoo.functions import FunctionLoader
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.selection.tournament import TournamentSelection

from repairplan.models.numerics.jit import Floats, Ints
from repairplan.models.service.policy import COST, READINESS
from repairplan.optim.service.archive import PolicyArchive
from repairplan.optim.service.space import Space
from repairplan.optim.service.tuning import TUNING


def _widened(space: Space, free: Floats) -> Floats:
    genes = np.tile(space.low, (len(free), 1))
    genes[:, space.free] = free
    return genes


class _Problem(Problem):  # type: ignore[misc]
    def __init__(self, archive: PolicyArchive) -> None:
        space = archive.space
        margin = np.repeat(TUNING.gene_margins, space.centres)
        super().__init__(len(space.free), 2, xl=(space.low - margin)[space.free], xu=(space.high + margin)[space.free])
        self.archive = archive

    def _evaluate(self, free: Floats, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        scores = self.archive.score(_widened(self.archive.space, free))
        out["F"] = np.column_stack([-scores[:, READINESS], scores[:, COST]])


class _Repair(Repair):  # type: ignore[misc]
    def _do(self, problem: _Problem, free: Floats, **kwargs: Any) -> Floats:
        space = problem.archive.space
        return space.repaired(_widened(space, free))[:, space.free]


def _crowded_tournament(population: Any, pairs: Ints, **kwargs: Any) -> Ints:
    """Pick the lower rank, then the less crowded. pymoo's own does this pair by pair, which would take most time."""
    rank, crowding = (values[pairs] for values in population.get("rank", "crowding"))
    first = (rank[:, 0] < rank[:, 1]) | ((rank[:, 0] == rank[:, 1]) & (crowding[:, 0] >= crowding[:, 1]))
    return np.where(first, pairs[:, 0], pairs[:, 1])[:, None]


def evolve(archive: PolicyArchive, seed: int) -> Iterator[float]:
    """Fill the archive until its hypervolume stops growing. Yield a guess at the share done after each generation."""
    space, front = archive.space, archive.front
    _load_quietly()
    algorithm = NSGA2(
        pop_size=TUNING.population,
        sampling=_founders(space, np.random.default_rng([seed, 1]))[:, space.free],
        selection=TournamentSelection(func_comp=_crowded_tournament),
        crossover=SBX(eta=TUNING.crossover_index, prob=TUNING.crossover_chance),
        mutation=PM(eta=TUNING.mutation_index),
        repair=_Repair(),
        output=None,
    )
    algorithm.mating.n_max_iterations = 3  # in a small space, new offspring soon run out
    algorithm.setup(_Problem(archive), termination=NoTermination(), seed=seed)
    volumes: list[float] = []
    for generation in range(TUNING.most_generations):
        algorithm.next()
        if generation == 0:
            worst = front.merit[0], front.cost[-1] + 0.1 * np.ptp(front.cost)
        volumes.append(front.hypervolume(*worst))
        if algorithm.termination.force_termination:
            return
        window = TUNING.stall_generations
        if generation >= window and volumes[-1] <= volumes[-1 - window] * (1 + TUNING.stall_gain):
            return
        yield generation / (generation + 15 * space.centres)


def _load_quietly() -> None:
    """Load pymoo's functions without the advice that it prints where it has no compiled ones."""
    advised, Config.warnings["not_compiled"] = Config.warnings["not_compiled"], False
    try:
        FunctionLoader.get_instance()
    finally:
        Config.warnings["not_compiled"] = advised


def _founders(space: Space, rng: np.random.Generator) -> Floats:
    """Return a first population. In half of it all centres act alike, which helps to reach the front's ends."""
    alike = np.repeat(rng.uniform(-0.1, 1.2, (TUNING.population // 2, 3)), space.centres, axis=1)
    alike = space.repaired(space.low + alike * (space.high - space.low))
    return np.vstack([alike, space.sample(rng, TUNING.population - len(alike))])
