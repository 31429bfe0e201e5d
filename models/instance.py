"""A whole planning problem: any of the sections, and the fleet that they can share."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, Literal, Self, TypeVar

from pydantic import ModelWrapValidatorHandler, PrivateAttr, create_model

from repairplan.models.carried import split_carried
from repairplan.models.errors import Fault, InputError, quoted
from repairplan.models.fleet.chain import ChainedData
from repairplan.models.fleet.inputs import Fleet
from repairplan.models.fleet.rates import DerivedRate
from repairplan.models.results.carrying import Carried
from repairplan.models.results.records import Notice, Summary
from repairplan.models.schema.base import Schema, plain
from repairplan.models.schema.keys import Name, key
from repairplan.models.schema.lookalikes import look_alike_names
from repairplan.models.schema.vary import varied
from repairplan.models.sections import SECTIONS

if TYPE_CHECKING:
    from repairplan.models.allocation.inputs import Allocation
    from repairplan.models.attrition.inputs import Attrition
    from repairplan.models.demand.inputs import Demand
    from repairplan.models.departments.inputs import Departments
    from repairplan.models.fund.inputs import ExchangeFund
    from repairplan.models.service.inputs import Service
    from repairplan.models.support.inputs import Support

FORMAT = 1

Loaded = TypeVar("Loaded", bound="Instance")
Solved = TypeVar("Solved", bound=Summary)


class _Common(Schema):
    format: Literal[1] = key("The version of the file format. A file must state it.", FORMAT)
    name: Name | None = key("A title for summaries and reports.", None)
    fleet: Fleet | None = key("The equipment and holdings that the other sections share.", None)


if TYPE_CHECKING:

    class _WithSections(_Common):
        demand: Demand | None = None
        attrition: Attrition | None = None
        exchange_fund: ExchangeFund | None = None
        departments: Departments | None = None
        service: Service | None = None
        allocation: Allocation | None = None
        support: Support | None = None

else:
    _WithSections = create_model(
        "_WithSections",
        __base__=_Common,
        **{name: (section.inputs | None, key(section.description, None)) for name, section in SECTIONS.items()},
    )


class Instance(_WithSections):
    """A validated, frozen planning problem.

    Its sections are complete: tables left to ``fleet`` and rates left to ``rate_from`` are filled in. ``to_dict``
    gives the data as it was typed, so a changed copy is derived afresh.
    """

    _typed: dict[str, Any] = PrivateAttr(default_factory=dict)
    _rates: tuple[DerivedRate, ...] = PrivateAttr(())
    _carried: dict[str, Carried] = PrivateAttr(default_factory=dict)
    _notices: tuple[tuple[str, str], ...] = PrivateAttr(())

    @property
    def warnings(self) -> list[str]:
        """What was left out or guessed in reading the files, and the names that look alike. The result repeats them."""
        return [warning for name in self.sections() for warning in _warnings_of(self, name)]

    @property
    def derived_rates(self) -> tuple[DerivedRate, ...]:
        """The failure rates that rows took from the forecasts."""
        return self._rates

    def sections(self) -> dict[str, Schema]:
        """Return the sections to solve, by name."""
        return {name: section for name in SECTIONS if (section := getattr(self, name)) is not None}

    def to_dict(self) -> dict[str, Any]:
        """Return the data as it was typed, in a form that strict JSON can hold."""
        return {"format": self.format} | copy.deepcopy(self._typed)

    def vary(self, changes: Mapping[str, Any]) -> Self:
        """Return a validated copy with some inputs changed, and the rates that follow from them derived afresh.

        Parameters
        ----------
        changes
            Values by dotted path, such as ``exchange_fund.items.gearbox.mtbf_hours``. A row is given by its name, its
            number from 1, or ``*`` for all. Leading parts may be left out where no doubt arises. A value such as
            ``"x1.2"`` multiplies the present one, and None removes the key.

        Examples
        --------
        >>> import repairplan
        >>> faster = repairplan.example("brigade").vary({"advance_km_per_day": 60, "fleet.holdings.*.count": "x2"})
        >>> faster.demand.advance_km_per_day, faster.exchange_fund.items[0].installed
        (60.0, 440)
        """
        return with_notices(self.from_dict(varied(self, changes)), self._notices)

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """Return a validated copy. Pydantic's own would keep rates derived from the old values."""
        return self.replace(**(update or {}))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Instance) and (self.name, self.sections()) == (other.name, other.sections())

    def __hash__(self) -> int:
        return hash((self.name, *self.sections().values()))

    @classmethod
    def _key_faults(cls, data: Mapping[str, Any]) -> Iterator[Fault]:
        if not data.keys() & SECTIONS.keys():
            yield Fault((), f"there is nothing to solve. Add one of these sections: {', '.join(SECTIONS)}.")

    @classmethod
    def _build(cls, data: Mapping[Any, Any], handler: ModelWrapValidatorHandler[Self]) -> Self:
        if isinstance(version := data.get("format"), bool):
            raise InputError([Fault(("format",), f"{str(version).lower()} is not a version. Write format = {FORMAT}.")])
        if isinstance(version, int) and version > FORMAT:
            message = f"this version of repairplan reads format {FORMAT}, not {quoted(version)}. Upgrade repairplan."
            raise InputError([Fault(("format",), message)])
        own_keys, carried, carried_faults = split_carried(data)
        chain = ChainedData(own_keys)
        try:
            built = super()._build(chain.data, handler)
        except InputError as error:
            raise InputError([*chain.faults(error.faults), *carried_faults]) from None
        if faults := chain.faults() + carried_faults:
            raise InputError(faults)
        built._typed, built._rates = plain(data), tuple(chain.rates(built.sections()))
        built._carried = carried
        return built


def with_notices(instance: Loaded, notices: Iterable[tuple[str, str]]) -> Loaded:
    """Give a new instance what was said in reading it, each after the name of its section."""
    instance._notices = tuple(dict.fromkeys(notices))
    return instance


def annotated(instance: Instance, section: str, result: Solved) -> Solved:
    """Return a section's result with the warnings about its input, and with the columns that its rows carry."""
    notices = tuple(Notice(kind="reading", message=message) for message in _warnings_of(instance, section))
    carried = instance._carried.get("fleet", {}) | instance._carried.get(section, {})
    if not notices and not carried:
        return result
    return result.model_copy(update={"warnings": result.warnings + notices, "carried": carried})


def _warnings_of(instance: Instance, section: str) -> list[str]:
    """Return a section's warnings. Those about no section go with the first."""
    sections = instance.sections()
    is_first = section == next(iter(sections))
    read = [message for name, message in instance._notices if name == section or (is_first and name not in sections)]
    parts = [sections[section], instance.fleet] if is_first and instance.fleet else [sections[section]]
    return list(dict.fromkeys([*read, *(warning for part in parts for warning in look_alike_names(part))]))
