"""The decisions of the ``service`` section: one policy, and a whole population of them as arrays."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from repairplan.models.errors import Fault, InputError, quoted, suggestion
from repairplan.models.numerics.jit import Floats, Ints
from repairplan.models.results.records import Record, finite_or_none
from repairplan.models.schema.base import Schema
from repairplan.models.schema.keys import Amount, Count, Share, key
from repairplan.models.service.inputs import MAX_SERVERS, Service

READINESS, COST, FINAL = range(3)
"""The columns of a table of scores, which has a row for each policy. An unknown final readiness is NaN."""

_DECISIONS = ("alpha", "brigades", "zone_km")


class CentrePolicy(Record):
    """One centre's decisions: the share of failures sent to it, its field crews and the radius of its zone."""

    alpha: float
    brigades: int
    zone_km: float


class PolicyPoint(Record):
    """A policy with its mean readiness, its cost over the horizon, and that cost per machine per 30 days.

    ``final_readiness`` is the mean over the horizon's last tenth, in whole weeks under a calendar. It is None where a
    caller's evaluator gave the scores, and in results that were saved without it.
    """

    readiness: float
    final_readiness: float | None = None
    cost: float
    specific_cost: float
    centres: dict[str, CentrePolicy]


PolicyLike = PolicyPoint | Mapping[str, Any]
"""A point of a front, or ``{centre: {"alpha": ..., "brigades": ..., "zone_km": ...}}``."""


@dataclass(frozen=True, eq=False)
class Policies:
    """A population. Each array has a row for each policy and a column for each centre, in the order of the input."""

    alpha: Floats
    brigades: Ints
    zone_km: Floats

    @classmethod
    def of(cls, service: Service, policies: Sequence[PolicyLike]) -> Policies:
        """Check some policies and gather them into arrays."""
        rows = [[(c.alpha, c.brigades, c.zone_km) for c in read_policy(service, p).values()] for p in policies]
        table = np.array(rows, dtype=float).reshape(len(rows), len(service.centres), 3)
        return cls(table[:, :, 0], table[:, :, 1].astype(np.int64), table[:, :, 2])

    def __len__(self) -> int:
        return len(self.alpha)

    def rows(self) -> Iterator[tuple[list[float], list[int], list[float]]]:
        """Yield each policy's α, brigades and zones, as lists with an entry for each centre."""
        return zip(self.alpha.tolist(), self.brigades.tolist(), self.zone_km.tolist(), strict=True)

    def point(self, service: Service, row: int, scores: Floats) -> PolicyPoint:
        """Return one policy with its row of scores."""
        readiness, cost, final = scores.tolist()
        decisions = zip(self.alpha[row].tolist(), self.brigades[row].tolist(), self.zone_km[row].tolist(), strict=True)
        centres = {
            centre.name: CentrePolicy(alpha=alpha, brigades=brigades, zone_km=zone_km)
            for centre, (alpha, brigades, zone_km) in zip(service.centres, decisions, strict=True)
        }
        machine_months = service.machines * service.horizon_days / 30
        specific_cost = cost / machine_months if machine_months else 0.0
        return PolicyPoint(
            readiness=readiness,
            final_readiness=finite_or_none(final),
            cost=cost,
            specific_cost=specific_cost,
            centres=centres,
        )


class Scores(NamedTuple):
    """The two objectives, with one value for each policy."""

    readiness: Floats
    cost: Floats


Evaluator = Callable[[Policies], tuple[ArrayLike, ArrayLike]]
"""Scores a population in one call, and returns readiness and cost."""


class _Decisions(Schema):
    alpha: Share = key("Share of failures sent to the centre.")
    brigades: Annotated[Count, Field(le=MAX_SERVERS)] = key("Field crews.")
    zone_km: Amount = key("Radius of the service zone.")


def read_policy(service: Service, policy: PolicyLike) -> dict[str, CentrePolicy]:
    """Return every centre's decisions, in the order of the input.

    A decision that is left out is taken from the centre's own row. A zone that is given in neither place reaches
    every unit with a route. ``max_brigades`` binds only the search, so a policy may go beyond it.

    Raises
    ------
    InputError
        Lists every fault.
    """
    given = _by_centre(service, policy)
    names = [centre.name for centre in service.centres]
    faults = [
        Fault((str(name),), f"there is no such centre. {suggestion(str(name), names)}")
        for name in given
        if name not in names
    ]
    farthest = dict.fromkeys(names, 0.0)
    for route in service.routes:
        farthest[route.centre] = max(farthest[route.centre], route.distance_km)
    decided = {}
    for centre in service.centres:
        own = given.get(centre.name, {})
        if not isinstance(own, Mapping | CentrePolicy):
            faults.append(Fault((centre.name,), f"{quoted(own)} is not valid. Give alpha, brigades and zone_km."))
            continue
        fixed = {name: getattr(centre, name) for name in _DECISIONS if getattr(centre, name) is not None}
        keys = {"zone_km": farthest[centre.name]} | fixed | dict(own)
        try:
            decided[centre.name] = CentrePolicy(**dict(_Decisions.from_dict(keys)))
        except InputError as error:
            faults += [fault.under(centre.name) for fault in error.faults]
    faults = faults or list(_unserved(service, decided))
    if faults:
        raise InputError(fault.under("policy") for fault in faults)
    return decided


def _by_centre(service: Service, policy: PolicyLike) -> Mapping[str, Any]:
    if isinstance(policy, PolicyPoint):
        return policy.centres
    if not isinstance(policy, Mapping):
        raise InputError(f"{quoted(policy)} is not a policy. Give a point of a front, or each centre's decisions.")
    is_saved_point = isinstance(policy.get("centres"), Mapping) and all(c.name != "centres" for c in service.centres)
    return policy["centres"] if is_saved_point else policy


def _unserved(service: Service, decided: Mapping[str, CentrePolicy]) -> Iterator[Fault]:
    for index in service.stranded({name: centre.zone_km for name, centre in decided.items()}):
        yield Fault((), f"{quoted(service.fleets[index].unit)} lies in no zone. Widen a zone, or add a fallback.")
