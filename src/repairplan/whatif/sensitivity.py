"""Moves one input at a time, to find which matter most and how far each decision holds."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import Any

from repairplan.models.errors import InputError, quoted
from repairplan.models.fleet.rates import DerivedRates
from repairplan.models.instance import Instance
from repairplan.models.results.tables import Cell
from repairplan.optim.control import DEFAULT_TIME_LIMIT, ProgressCallback
from repairplan.parallel import Pool
from repairplan.solving import as_instance
from repairplan.whatif.outcome import MEASURES, SectionOutcome, leading, main_figures, measured
from repairplan.whatif.parameters import Parameter, parameters_of
from repairplan.whatif.runner import StudyRunner, Variant, is_slow
from repairplan.whatif.sensitivity_result import Edge, Effect, Range, SensitivityResult
from repairplan.writers.destination import PathLike

_EXACT_HALVINGS, _SEARCH_HALVINGS = 6, 3
_MOST_PROBES = 4  # for one input, side and section in one round; thousands of items would else ask for every position
_LEAST_SPREAD = 1e-6
_UNKNOWN = ("failed", "pending", "timeout")


def sensitivity(
    instance: Instance | Mapping[str, Any],
    inputs: Iterable[str] | None = None,
    *,
    spread: float = 0.2,
    seed: int = 0,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    workers: int | None = None,
    executor: Executor | None = None,
    scheduler: str | None = None,
    checkpoint: PathLike | None = None,
    progress: ProgressCallback | None = None,
) -> SensitivityResult:
    """Rank inputs by how far they move cost or what it achieves, and find the ranges in which decisions hold.

    Each input is moved down and up alone, and the plan is solved afresh. Where a decision then differs, bisection
    finds the edge. The parameters after ``spread`` are those of ``sweep``.

    Parameters
    ----------
    inputs
        Paths, as for ``Instance.vary``. By default the tempo, the loss rates, the holdings, and each section's
        targets, failure rates, times and costs.
    spread
        The share by which each input moves either way. For a target probability, it is its shortfall from 1 that moves.

    Examples
    --------
    >>> import repairplan
    >>> result = repairplan.sensitivity(repairplan.example("workshop"), ["tracked.cost", "radio.cost"])
    >>> [effect.input for effect in result.effects]
    ['departments.types.tracked.cost', 'departments.types.radio.cost']
    """
    instance = as_instance(instance)
    if isinstance(spread, bool) or not isinstance(spread, numbers.Real) or not _LEAST_SPREAD <= float(spread) < 1:
        raise InputError(f"the spread {quoted(spread)} is not valid. Use a share between 0 and 1, such as 0.2.")
    parameters, sections = parameters_of(instance, inputs, float(spread)), leading(measured(instance))
    halvings = {name: _SEARCH_HALVINGS if is_slow(name) else _EXACT_HALVINGS for name in sections}
    with Pool(workers, executor, scheduler) as pool:
        runner = StudyRunner(instance, pool, seed=seed, time_limit=time_limit, checkpoint=checkpoint, progress=progress)
        ends = [
            Variant(parameter.changes(parameter.value(end)), sections) for parameter in parameters for end in (-1, 1)
        ]
        base, *outcomes = runner.run([Variant({}, sections), *ends], (0, 0.4))
        pairs = [
            (_Side(parameter, name, base[name], -1, low[name]), _Side(parameter, name, base[name], 1, high[name]))
            for parameter, low, high in zip(parameters, outcomes[::2], outcomes[1::2], strict=True)
            for name in sections
            if base[name].solved and not (base[name].same_as(low[name]) and base[name].same_as(high[name]))
        ]
        _bisect(runner, [side for pair in pairs for side in pair], halvings)
    effects = [_effect(low, high) for low, high in pairs]
    return SensitivityResult(
        **runner.account(*DerivedRates.of(instance.derived_rates).warnings),
        sections=sections,
        spread=spread,
        halvings=halvings,
        inputs=tuple(parameter.path for parameter in parameters),
        unsolved={name: outcome.reason or "" for name, outcome in base.items() if not outcome.solved},
        effects=tuple(sorted(effects, key=lambda effect: (not effect.breaks, -effect.weight))),
        ranges=tuple(sorted((found for pair in pairs for found in _ranges(*pair)), key=lambda found: found.margin)),
    )


@dataclass
class _Side:
    """What is known of one section as one input moves one way: outcomes by distance, which is 1 at the ``end``."""

    parameter: Parameter
    section: str
    base: SectionOutcome
    sign: int
    end: SectionOutcome
    inner: dict[float, SectionOutcome] = field(default_factory=dict)

    def value(self, distance: float) -> float:
        return self.parameter.value(self.sign * distance)

    def brackets(self) -> dict[str, tuple[float, float | None]]:
        """Return for each decision the furthest distance up to which it has held, and the next one tried."""
        tried = [
            (at, found) for at, found in (*sorted(self.inner.items()), (1, self.end)) if found.status not in _UNKNOWN
        ]
        return {decision: self._bracket(decision, tried) for decision in self.base.decisions}

    def _bracket(self, decision: str, tried: list[tuple[float, SectionOutcome]]) -> tuple[float, float | None]:
        held = 0.0
        tolerance = MEASURES[self.section].tolerances.get(decision.partition(".")[0], 0.0)
        for distance, outcome in tried:
            if not _same(self.base.decisions[decision], outcome.decisions.get(decision), tolerance):
                return held, distance
            held = distance
        return held, None

    def next_distances(self, halvings: int) -> list[float]:
        """Return the middles of the nearest brackets that are still too wide."""
        middles = {
            (held + changed) / 2
            for held, changed in self.brackets().values()
            if changed is not None and changed - held > 0.5**halvings
        }
        return sorted(middles - self.inner.keys())[:_MOST_PROBES]

    def edges(self) -> Iterator[Edge]:
        """Yield the edge of each decision."""
        for decision, (held, changed) in self.brackets().items():
            if changed is None:
                yield Edge(holds_to=self.value(held))
            else:
                outcome = self.inner.get(changed, self.end)
                becomes = outcome.decisions.get(decision, outcome.status)
                yield Edge(holds_to=self.value(held), changed_at=self.value(changed), becomes=becomes)


def _same(before: Cell, after: Cell, tolerance: float) -> bool:
    if isinstance(before, float) and isinstance(after, float):
        return abs(after - before) <= tolerance
    return before == after


def _bisect(runner: StudyRunner, sides: list[_Side], halvings: dict[str, int]) -> None:
    """Halve the brackets in rounds, each of which is one batch for the workers."""
    for done in range(max(halvings.values())):
        probes = [(side, distance) for side in sides for distance in side.next_distances(halvings[side.section])]
        if runner.cancelled or not probes:
            return
        variants = [Variant(side.parameter.changes(side.value(distance)), [side.section]) for side, distance in probes]
        outcomes = runner.run(variants, (1 - 0.6 ** (done + 1), 1 - 0.6 ** (done + 2)))
        for (side, distance), outcome in zip(probes, outcomes, strict=True):
            side.inner[distance] = outcome[side.section]


def _effect(low: _Side, high: _Side) -> Effect:
    key, *others = (column.key for column in main_figures(low.section, low.base.figures.get))
    bought = others[0] if others and MEASURES[low.section].decisions else ""
    return Effect(
        input=low.parameter.path,
        section=low.section,
        scaled=low.parameter.scaled,
        low=low.value(1),
        now=low.parameter.now,
        high=high.value(1),
        cost_low=low.end.figures.get(key),
        cost=low.base.figures[key] or 0.0,
        cost_high=high.end.figures.get(key),
        cost_figure=key,
        achieved_figure=bought or None,
        achieved_low=low.end.figures.get(bought),
        achieved=low.base.figures.get(bought),
        achieved_high=high.end.figures.get(bought),
        status_low=low.end.status,
        status_high=high.end.status,
    )


def _ranges(low: _Side, high: _Side) -> Iterator[Range]:
    shared: dict[str, Any] = {
        "input": low.parameter.path,
        "scaled": low.parameter.scaled,
        "now": low.parameter.now,
        "basis": low.parameter.basis,
    }
    for (decision, value), below, above in zip(low.base.decisions.items(), low.edges(), high.edges(), strict=True):
        yield Range(section=low.section, decision=decision, value=value, below=below, above=above, **shared)
