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
from repairplan.models.results.records import Record
from repairplan.models.schema.base import Schema
from repairplan.models.schema.keys import Amount, Count, Share, key
from repairplan.models.service.inputs import MAX_SERVERS, Service

_DECISIONS = ("alpha", "brigades", "zone_km")


class CentrePolicy(Record):
    """One centre's decisions: the share of failures sent to it, its field brigades and the radius of its zone."""

    alpha: float
    brigades: int
    zone_km: float


class PolicyPoint(Record):
    """A policy with its readiness, its cost over the horizon, and that cost per machine per 30 days."""

    readiness: float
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

    def point(self, service: Service, row: int, readiness: float, cost: float) -> PolicyPoint:
        """Return one policy with its scores."""
        decisions = zip(self.alpha[row].tolist(), self.brigades[row].tolist(), self.zone_km[row].tolist(), strict=True)
        centres = {
            centre.name: CentrePolicy(alpha=alpha, brigades=brigades, zone_km=zone_km)
            for centre, (alpha, brigades, zone_km) in zip(service.centres, decisions, strict=True)
        }
        machine_months = service.machines * service.horizon_days / 30
        specific_cost = cost / machine_months if machine_months else 0.0
        return PolicyPoint(readiness=readiness, cost=cost, specific_cost=specific_cost, centres=centres)


class Scores(NamedTuple):
    """The two objectives, with one value for each policy or for each simulated history."""

    readiness: Floats
    cost: Floats


Evaluator = Callable[[Policies], tuple[ArrayLike, ArrayLike]]
"""Scores a population in one call, and returns readiness and cost."""


class _Decisions(Schema):
    alpha: Share = key("Share of failures sent to the centre.")
    brigades: Annotated[Count, Field(le=MAX_SERVERS)] = key("Field brigades.")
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
    decided = {}
    for centre in service.centres:
        own = given.get(centre.name, {})
        if not isinstance(own, Mapping | CentrePolicy):
            faults.append(Fault((centre.name,), f"{quoted(own)} is not valid. Give alpha, brigades and zone_km."))
            continue
        keys = {name: value for name in _DECISIONS if (value := getattr(centre, name)) is not None} | dict(own)
        if "zone_km" not in keys:
            keys["zone_km"] = max((r.distance_km for r in service.routes if r.centre == centre.name), default=0.0)
        try:
            decided[centre.name] = CentrePolicy(**dict(_Decisions.from_dict(keys)))
        except InputError as error:
            faults += [fault.under(centre.name) for fault in error.faults]
    if faults := faults or list(_unserved(service, decided)):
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
