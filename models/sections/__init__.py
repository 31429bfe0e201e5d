"""The register of sections, in the order in which they are solved and shown."""

from repairplan.models.sections import allocation, departments, forecasts, fund, service, support
from repairplan.models.sections.declaration import Section, imported

__all__ = ["SECTIONS", "imported"]

SECTIONS: dict[str, Section] = {
    section.name: section
    for section in (
        forecasts.DEMAND,
        forecasts.ATTRITION,
        support.SECTION,
        fund.SECTION,
        departments.SECTION,
        service.SECTION,
        allocation.SECTION,
    )
}
