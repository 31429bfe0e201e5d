"""Undoes the habits of those who keep a record, in its grid and before its columns are read."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

from repairplan.models.errors import InputError, quoted, suggestion
from repairplan.models.results.tables import counted, listed
from repairplan.readers.cells import Cell, Merged
from repairplan.readers.records import roles, vocabulary
from repairplan.readers.records.record import Logbook, as_text

Selection = Mapping[str, str | Sequence[str]]

_GROUPING = {"machine", "item", "equipment"}
_MOST_KINDS = 12
_SAMPLED_ROWS = 5000


def fill_down(record: Logbook, role: str) -> None:
    """Repeat a name that is written only at the top of its group of rows, as a printed report has it."""
    position, body = record.positions[role], list(record.body().values())
    names = [cells[position] for cells in body if position in cells]
    is_sparse = 0 < 2 * len(names) <= len(body) and position in body[0]
    if not is_sparse or len(set(names)) < 0.8 * len(names):  # a few are repeated at the top of a page
        return
    name = names[0]
    for cells in body:
        name = cells.get(position, name)
        if len(cells) > 1:
            cells[position] = name
    record.notices.append(f"an empty cell under {quoted(record.heading(role))} takes the name above it.")


def gather_group_titles(record: Logbook) -> None:
    """Make a column of the rows such as "Vehicle: 12" that a printed report puts over each group."""
    body = record.body()
    titles: dict[str, dict[int, str]] = defaultdict(dict)
    for number, cells in body.items():
        first, *rest = cells.values()
        if isinstance(first, str) and ":" in first and all(isinstance(cell, Merged) for cell in rest):
            label, _, name = (text.strip() for text in first.partition(":"))
            if name and not _GROUPING.isdisjoint(_roles_of(label)):
                titles[label][number] = name
    taken = {role for heading in record.headings.values() for role in _roles_of(heading)}
    for label in [label for label in titles if taken.isdisjoint(_roles_of(label))]:
        position = 1 + max(max(cells) for cells in record.grid.rows.values())
        record.headings[position] = record.grid.rows[record.header][position] = label
        current = None
        for number, cells in record.body().items():
            current = titles[label].get(number, current)
            if number in titles[label]:
                del record.grid.rows[number]
            elif current is not None and sum(not isinstance(cell, Merged) for cell in cells.values()) > 1:
                cells[position] = current
        record.notices.append(f"a row that starts with {quoted(label + ':')} names the rows below it.")


def _roles_of(heading: str) -> set[str | None]:
    return {roles.named_role(heading), *roles.likely_roles(heading)} - {None}


def status_flags(record: Logbook, position: int) -> dict[Cell, int] | None:
    """Return 1 or 0 for each word of a column, if they are all words such as failed and suspended."""
    flags: dict[Cell, int] = {}
    for cell in {cells[position] for cells in record.body().values() if position in cells}:
        word = as_text(cell).casefold()
        if not (vocabulary.FAILURE.fullmatch(word) or vocabulary.SURVIVAL.fullmatch(word)):
            return None
        flags[cell] = int(vocabulary.FAILURE.fullmatch(word) is not None)
    could_be_false = [as_text(cell).casefold() for cell in flags] == ["f"]
    return flags if flags and not could_be_false else None


def replace_cells(record: Logbook, position: int, replacements: Mapping[Cell, Cell]) -> None:
    """Put other cells in the place of some in a column."""
    for cells in record.body().values():
        if cells.get(position) in replacements:
            cells[position] = replacements[cells[position]]


def select(record: Logbook, only: Selection) -> None:
    """Leave out the rows that lack the wanted values. A machine's other jobs stay, as readings."""
    for heading, values in only.items():
        position = roles.position_of(heading, record.headings)
        body = record.body()
        texts = {number: as_text(cells.get(position)).casefold() for number, cells in body.items()}
        wanted = [str(value) for value in (values if isinstance(values, list | tuple | set) else [values])]
        folded = {value.strip().casefold() for value in wanted}
        if absent := sorted(folded - set(texts.values())):
            hint = suggestion(absent[0], dict.fromkeys(as_text(cells.get(position)) for cells in body.values()))
            raise InputError(f"no row has {quoted(absent[0])} under {quoted(heading)}. {hint}")
        others = [number for number, text in texts.items() if text not in folded]
        if record.kind == "work_orders" and not _describes_machines(record, texts):
            record.readings.update(others)
            fate = "taken as mere readings"
        else:
            for number in others:
                del record.grid.rows[number]
            fate = "left out"
        record.selecting.append(position)
        lacking = f"{counted(len(others), 'row')} without {' or '.join(map(quoted, wanted))}"
        record.notices.append(f"{fate}: {lacking} under {quoted(record.headings[position])}.")


def _describes_machines(record: Logbook, texts: Mapping[int, str]) -> bool:
    """Tell a column such as the depot, which few machines ever change, from one such as the kind of job."""
    seen: dict[str, set[str]] = defaultdict(set)
    for number, text in texts.items():
        seen[as_text(record.grid.rows[number].get(record.positions["machine"]))].add(text)
    return sum(len(values) > 1 for values in seen.values()) <= 0.1 * len(seen)


def point_out_kinds(record: Logbook, noun: str) -> None:
    """Name each unused column that seems to tell planned work from failures, or receipts from issues."""
    sample = record.numbers[:: 1 + len(record.numbers) // _SAMPLED_ROWS]
    for position, heading in record.unused().items():
        cells = Counter(record.grid.rows[number].get(position) for number in sample)
        kinds = [as_text(cell) for cell, _ in cells.most_common() if cell is not None and not isinstance(cell, Merged)]
        if not 1 < len(kinds) <= min(_MOST_KINDS, len(sample) / 2):
            continue
        has_other = any(vocabulary.OTHER_KIND.fullmatch(kind.casefold()) for kind in kinds)
        if has_other or vocabulary.KIND_HEADING.search(roles.spelt(heading)):
            record.notices.append(
                f"every row counts as {noun}, whatever {quoted(heading)} says: {listed([*map(quoted, kinds)])}. "
                f'To count only some, add --only "{heading}=VALUE" for each.'
            )


def point_out_repeats(record: Logbook) -> None:
    """Name the rows that repeat another in every cell, if a column such as the order's number should differ."""
    rows = [record.grid.rows[number] for number in record.numbers]
    first: dict[int, int] = {}
    repeats = [index for index, row in enumerate(rows) if first.setdefault(hash(tuple(row.values())), index) != index]
    for position in record.unused() if repeats else ():
        if len(set(record.cells(position))) >= 0.9 * len(first):
            message = "a row that repeats another in every cell is counted again; remove it if two exports overlap"
            record.say_of_rows(repeats, message)
            return
