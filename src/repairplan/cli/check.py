"""``repairplan check``."""

from repairplan.cli import common


def check(
    file: common.InstanceOrList,
    column: common.ColumnPairs = None,
    set_: common.ValuePairs = None,
    carry: common.Carry = None,
    keep: common.Keep = None,
    sheet: common.SheetName = None,
    encoding: common.Encoding = None,
    decimal: common.DecimalMark = None,
) -> None:
    """List every fault in an instance, without solving it."""
    from repairplan.models.results.tables import counted

    instance, _ = common.read_instance(
        file, column, set_, carry=carry, keep=keep, sheet=sheet, encoding=encoding, decimal=decimal
    )
    common.say(f"{'The input' if str(file) == '-' else file} is valid.")
    for name, section in instance.sections().items():
        tables = [f"{key} ({counted(len(rows), 'row')})" for key, rows in section if rows and isinstance(rows, tuple)]
        common.say(f"  {name}: {', '.join(tables)}")
    for warning in instance.warnings:
        common.say(f"Warning: {warning}")
