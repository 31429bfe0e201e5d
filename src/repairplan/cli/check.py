"""``repairplan check``."""

import repairplan
from repairplan.cli import common


def check(file: common.InstanceFile) -> None:
    """List every fault in an instance, without solving it."""
    from repairplan.models.results.tables import counted

    instance = repairplan.load(file)
    common.say(f"{file} is valid.")
    for name, section in instance.sections().items():
        tables = [f"{key} ({counted(len(rows), 'row')})" for key, rows in section if rows and isinstance(rows, tuple)]
        common.say(f"  {name}: {', '.join(tables)}")
