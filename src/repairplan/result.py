"""The result of a whole instance."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeVar

from repairplan.briefing import Briefing, briefing_of
from repairplan.models.fleet.rates import DerivedRate, DerivedRates
from repairplan.models.instance import FORMAT, Instance
from repairplan.models.results.records import Optimised, Status, Summary
from repairplan.models.sections import SECTIONS
from repairplan.writers import saving

if TYPE_CHECKING:
    from repairplan.models.allocation.result import AllocationResult
    from repairplan.models.attrition.result import AttritionResult
    from repairplan.models.demand.result import DemandResult
    from repairplan.models.support.result import SupportResult
    from repairplan.optim.departments.result import DepartmentsResult
    from repairplan.optim.fund.result import FundResult
    from repairplan.optim.service.result import ServiceResult
    from repairplan.verify.result import Verification

T = TypeVar("T")

_WORST_FIRST = (Status.INFEASIBLE, Status.TIMEOUT, Status.FEASIBLE)


@dataclass(frozen=True)
class Run:
    """What it takes to get a result again: the inputs, the settings and the versions of the software."""

    instance: Instance
    seed: int
    time_limit: float | None
    versions: dict[str, str] = field(compare=False)


def _with_every_section(kind: type[T]) -> type[T]:
    """Give a field to each registered section. Those that the class spells out are known to type checkers too."""
    for name in SECTIONS:
        kind.__annotations__.setdefault(name, "Summary | None")
        setattr(kind, name, None)
    return kind


@dataclass(frozen=True, repr=False)
@_with_every_section
class Result:
    """One result for each section of an instance; a section that the instance lacks is None.

    Attributes
    ----------
    derived_rates
        The failure rates that rows took from the forecasts.
    simulation
        Predictions beside simulated values, once ``simulate`` has run.
    run
        The instance, seed, time limit and versions. None if the result was loaded from ``to_dict``'s form.
    """

    demand: DemandResult | None = None
    attrition: AttritionResult | None = None
    exchange_fund: FundResult | None = None
    departments: DepartmentsResult | None = None
    service: ServiceResult | None = None
    allocation: AllocationResult | None = None
    derived_rates: tuple[DerivedRate, ...] = ()
    simulation: Verification | None = None
    run: Run | None = None
    support: SupportResult | None = None

    @property
    def name(self) -> str | None:
        """The instance's name, if it has one."""
        return self.run.instance.name if self.run else None

    @property
    def status(self) -> Status:
        """The worst of the sections' statuses: infeasible, then timeout, then feasible."""
        found = {section.status for section in self.sections().values() if isinstance(section, Optimised)}
        return next((status for status in _WORST_FIRST if status in found), Status.OPTIMAL)

    @property
    def warnings(self) -> list[str]:
        """Every warning, after the name of its section. A section's own ``warnings`` also have a ``kind``."""
        return [f"{name}: {notice}" for name, part in self.summaries().items() for notice in part.warnings]

    def sections(self) -> dict[str, Summary]:
        """Return the sections' results, by name."""
        return {name: section for name in SECTIONS if (section := getattr(self, name)) is not None}

    def summaries(self) -> dict[str, Summary]:
        """Return all that there is to show, in reading order: forecasts, derived rates, plans and simulation."""
        sections = self.sections()
        forecasts = {name: part for name, part in sections.items() if not isinstance(part, Optimised)}
        rates = {"derived_rates": DerivedRates.of(self.derived_rates)} if self.derived_rates else {}
        return {**forecasts, **rates, **sections, **({"simulation": self.simulation} if self.simulation else {})}

    def brief(self) -> Briefing:
        """Return the result on one page, with the lists that someone acts on. Print it, or show it in a notebook."""
        return briefing_of(self.name or "Repair plan", self.summaries())

    def to_dict(self) -> dict[str, Any]:
        """Return what ``solve --json`` prints: the status, the headlines, the warnings and a key for each section."""
        summaries = self.summaries()
        data: dict[str, Any] = {
            "format": FORMAT,
            "status": self.status.value,
            "headlines": {name: part.headline() for name, part in summaries.items()},
            "warnings": self.warnings,
            "notices": [{"section": name} | n.to_dict() for name, part in summaries.items() for n in part.warnings],
        }
        data |= {name: section.to_dict() for name, section in self.sections().items()}
        if self.derived_rates:
            data["derived_rates"] = [rate.to_dict() for rate in self.derived_rates]
        if self.simulation is not None:
            data["simulation"] = self.simulation.to_dict()
        return data

    def to_pandas(self) -> dict[str, Any]:
        """Return every table as a ``pandas.DataFrame``, under a key such as ``exchange_fund.items``."""
        parts = self.summaries().items()
        return {f"{name}.{table.key}": table.to_pandas() for name, part in parts for table in part.full_tables()}

    def save(self, path: saving.Destination, *, kind: str | None = None) -> None:
        """Write a ``.json`` file for ``load_result``, an ``.xlsx`` workbook or an ``.html`` report.

        Parameters
        ----------
        path
            A path, whose file is replaced atomically, or an open file object, which is left open.
        kind
            ``json``, ``xlsx`` or ``html``, for a file object whose name does not tell.
        """
        saving.save(self, path, kind, saving.RENDERERS)

    def __str__(self) -> str:
        return "\n\n".join([self.brief().page(), *map(str, self.summaries().values())])

    def __repr__(self) -> str:
        return f"<Result, {self.status}: {', '.join(self.summaries())}>"

    def _repr_html_(self) -> str:
        return self.brief()._repr_html_() + "".join(part._repr_html_() for part in self.summaries().values())
