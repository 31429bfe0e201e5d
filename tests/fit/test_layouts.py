"""One history gives one fit, however its record is headed and laid out."""

import re
from datetime import date, timedelta

import openpyxl
import pytest
from helpers.command import command
from helpers.files import csv_text, write

from repairplan.models.errors import InputError
from repairplan.readers.log import fit_log

# Three buses that run 100 km a day, with a job every 20 days.
HEADER = ["Order", "Bus", "Date", "Closed", "Odometer km", "Part"]
JOBS = [
    [100 * bus + job, f"KA{bus}", day, day + timedelta(2), 50_000 * bus + 2000 * job, ("pump", "door")[job % 2]]
    for bus in (1, 2, 3)
    for job in range(11)
    for day in [date(2024, 1, 14) + timedelta(20 * job)]
]
MONTHS = [date(2023 + month // 12, month % 12 + 1, 15) for month in range(24)]
ISSUED = {"pad": [(3 * month) % 7 for month in range(24)], "belt": [1 + month % 2 for month in range(24)]}
WIDE = [["Part", *(f"{month:%Y-%m}" for month in MONTHS)], *([name, *units] for name, units in ISSUED.items())]
ISSUES = [[name, month, n] for name, units in ISSUED.items() for month, n in zip(MONTHS, units, strict=True)]
LIVES = [(300, 1), (450, 1), (500, 0), (700, 1), (900, 0)]


@pytest.fixture
def fitted(tmp_path):
    def fit(rows, separator=",", **options):
        return fit_log(write(tmp_path / "log.csv", csv_text(rows, separator)), **options)

    return fit


def said(fit):
    return " ".join(warning.message for warning in fit.warnings)


def changed(column, change):
    return [HEADER, *([*row[:column], change(i, row[column]), *row[column + 1 :]] for i, row in enumerate(JOBS))]


@pytest.mark.parametrize(
    "header",
    [
        "Auftrag;Fahrzeug-Nr.;Auftragsdatum;Abschlussdatum;km-Stand;Baugruppe",
        "Nr zlecenia;Nr boczny;Data zgłoszenia;Data zakończenia;Stan licznika [km];Podzespół",
        "№ з/п;Бортовий номер;Дата надходження;Дата завершення ремонту;Показник спідометра, км;Найменування агрегату",
        "Nr;Transporto priemonė;Pradžios data;Pabaigos data;Rida, km;Detalė",
        "N° OT;Immatriculation;Date d'ouverture;Date de clôture;Compteur (km);Organe",
        "RO #;Unit #;Date In;Date Out;Mileage;Component",
        "WONUM;ASSETNUM;REPORTDATE;ACTFINISH;METERREADING;ITEMNUM",
    ],
)
def test_usual_headings_are_known(header, fitted):
    fit = fitted([header.split(";"), *JOBS], ";")
    assert (fit.exponential_mean, fit.unit, fit.repair_hours, list(fit.items)) == (2000, "km", 48, ["door", "pump"])


def test_unknown_headings_are_listed_although_the_rows_hold_dates(fitted):
    rows = [list("pqrstu"), *([*row[:2], f"{row[2]:%d.%m.%Y}", f"{row[3]:%d.%m.%Y}", *row[4:]] for row in JOBS)]
    with pytest.raises(InputError, match=r"row 1: .*The headings are 'p', 'q'"):
        fitted(rows)
    assert fitted(rows, columns={"machine": "q", "meter": "t"}).exponential_mean == 2000


@pytest.mark.parametrize(
    ("column", "change", "words"),
    [
        (1, lambda i, bus: "" if i % 11 else bus, "takes the name above"),
        (1, lambda i, bus: bus if i % 4 else bus.replace("KA", "КА"), "taken as one"),
        (5, lambda i, part: part if i % 5 else part.upper(), "taken as one"),
        (3, lambda i, day: day if i % 4 else ("open", "31.12.9999", "1970-01-01")[i % 3], "still open"),
        (4, lambda i, km: f"{km} km", ""),
    ],
)
def test_habits_of_typing_change_nothing(column, change, words, fitted):
    fit = fitted(changed(column, change))
    assert fit == fitted([HEADER, *JOBS])
    assert words in said(fit)


def test_a_name_that_heads_its_group_of_rows_is_their_machine(fitted):
    rows = [HEADER]
    for index, row in enumerate(JOBS):
        rows += [["", row[1]]] * (index % 11 == 0) + [[row[0], "", *row[2:]]]
    assert fitted(rows) == fitted([HEADER, *JOBS])


def test_a_zero_for_an_unknown_reading_is_no_run_from_new(fitted):
    rows = [["Bus", "Odometer km"], *([row[1], 0 if row[0] % 100 in (3, 6) else row[4]] for row in JOBS)]
    assert fitted(rows).exponential_mean == 2000


def test_overlapping_exports_are_pointed_out(fitted):
    assert "exports overlap (rows 35, 36)" in said(fitted([HEADER, *JOBS, *JOBS[3:5]]))


def test_planned_work_is_left_out_but_its_readings_count(fitted, tmp_path):
    rows = [[*HEADER, "Type", "Depot"]]
    rows += [
        [*row, "repair" if row[5] == "door" else "inspection", "north" if row[1] == "KA1" else "south"] for row in JOBS
    ]
    assert '--only "Type=VALUE"' in said(fitted(rows))
    repairs = fitted(rows, only={"type": "Repair"})
    assert (repairs.watched, repairs.failures, list(repairs.items)) == (60_000, 15, ["door"])
    south = fitted(rows, only={"Depot": ["south"]})
    assert (south.machines, south.exponential_mean) == (2, 2000)
    assert "2,000 km" in command("fit", tmp_path / "log.csv", "--only", "Type=repair", "--only", "Type=inspection").out
    assert "Did you mean 'repair'" in command("fit", tmp_path / "log.csv", "--only", "Type=repiar").err


STORES = {
    "a column for each item": [["Month", *ISSUED], *zip(WIDE[0][1:], *ISSUED.values(), strict=True)],
    "a row for each year": [
        ["Part", "Year", *(f"{month:%b}" for month in MONTHS[:12])],
        *([name, 2023 + y, *units[12 * y : 12 * y + 12]] for name, units in ISSUED.items() for y in (1, 0)),
    ],
    "year and month apart": [["Part", "Rok", "Miesiąc", "Ilość"], *([n, d.year, d.month, q] for n, d, q in ISSUES)],
    "a year beside the date": [["Part", "Date", "Qty", "Year"], *([*row, row[1].year] for row in ISSUES)],
    "months yet to come": [[*WIDE[0], "2025-01", "2025-02"], *WIDE[1:]],
    "headings of groups": [WIDE[0], ["Brakes"], WIDE[1], ["Engine"], WIDE[2]],
    "a row of units": [WIDE[0], ["", *["-"] * 24], *WIDE[1:]],
    "the sign last": [["Material", "Posting date", "Quantity"], *([n, d, f"{q}-"] for n, d, q in ISSUES)],
    "deliveries too": [
        ["Part", "Date", "Quantity"],
        *([n, d, -q] for n, d, q in ISSUES),
        *([name, MONTHS[-1], sum(units)] for name, units in ISSUED.items()),
    ],
    "the machine that took it": [["Part", "Date", "Qty", "Bus"], *([*row, f"B{row[2]}"] for row in ISSUES)],
}


@pytest.mark.parametrize("layout", STORES)
def test_a_store_gives_the_same_demand_in_any_layout(layout, fitted):
    fit = fitted(STORES[layout])
    assert fit.items["belt"].demand_per_year == 18
    assert fit == fitted(WIDE)


def test_receipts_are_pointed_out_and_left_out_on_request(fitted):
    rows = [["Part", "Date", "Qty", "Doc"], *([*row, "issue"] for row in ISSUES), ["pad", MONTHS[3], 90, "receipt"]]
    assert '--only "Doc=VALUE"' in said(fitted(rows))
    assert fitted(rows, only={"Doc": "issue"}) == fitted(WIDE)


def test_a_sheet_of_notes_does_not_hide_a_wide_table(fitted, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Date", "exported by stores"])
    sheet = book.create_sheet("issues")
    for row in WIDE:
        sheet.append(row)
    book.save(tmp_path / "log.xlsx")
    assert fit_log(tmp_path / "log.xlsx") == fitted(WIDE)


@pytest.mark.parametrize(
    ("heading", "words"), [("censored", (1, 0)), ("Status", ("Suspended", "Failed")), ("failed", ("S", "F"))]
)
def test_lives_may_be_marked_in_other_ways(heading, words, fitted):
    assert fitted([["time", heading], *([time, words[failed]] for time, failed in LIVES)]).exponential_mean == 950


def test_censored_is_never_taken_for_failed(fitted):
    with pytest.raises(InputError, match="censored=Censored"):
        fitted([["time", "Censored"], *LIVES], columns={"failed": "Censored"})


def test_lives_are_in_the_unit_that_their_cells_show(fitted, tmp_path):
    book = openpyxl.Workbook()
    for row in [["time", "failed"], *LIVES]:
        book.active.append(row)
        book.active.cell(book.active.max_row, 1).number_format = '0 "days"'
    book.save(tmp_path / "log.xlsx")
    mixed = fitted([["time", "failed"], ["7200 h", 1], *([f"{time} days", failed] for time, failed in LIVES[1:])])
    for fit in (fit_log(tmp_path / "log.xlsx"), mixed):
        assert (fit.exponential_mean, fit.unit) == (950, "days")


def test_a_count_under_an_unknown_heading_is_pointed_out(fitted):
    rows = [["time", "failed", "darab"], *([time, failed, 1 if failed else 40] for time, failed in LIVES)]
    assert '--column "count=darab"' in said(fitted(rows))


def test_an_item_named_like_a_total_can_be_kept(fitted):
    rows = [*WIDE, ["Total", *map(sum, zip(*ISSUED.values(), strict=True))]]
    assert (len(fitted(rows).items), len(fitted(rows, keep=["Total"]).items)) == (2, 3)


@pytest.mark.parametrize(
    "top",
    [
        [["", 2023, *[""] * 11, 2024], ["Part", *(f"{month:%b}" for month in MONTHS)]],
        [["Part", "2023 r.", *[""] * 11, "2024 r."], ["", *(month.month for month in MONTHS)]],
        [["Part", *(month.year for month in MONTHS)], ["", *(f"{month:%B}" for month in MONTHS)]],
        [["Part", *(f"Qty {month:%m/%Y}" for month in MONTHS)]],
        [["Part", *(f"{month:%b-%y} usage" for month in MONTHS)]],
    ],
)
def test_a_month_may_stand_under_its_year_or_beside_a_word(top, fitted):
    assert fitted([*top, *WIDE[1:]]) == fitted(WIDE)


def test_a_row_of_units_gives_a_log_its_unit(fitted):
    assert fitted([["time", "failed"], ["days", "-"], *LIVES]).unit == "days"
    rows = [["Order", "Bus", "Date", "Closed", "Odometer", "Part"], ["", "", "", "", "miles"], *JOBS]
    assert fitted(rows).unit == "miles"


def test_a_plate_is_one_machine_however_it_is_spaced(fitted):
    fit = fitted(changed(1, lambda index, plate: plate[:2] + ("", " ", "-")[index % 3] + plate[2:]))
    assert (fit.machines, fit.exponential_mean) == (3, 2000)
    assert "look alike, and are taken as one" in said(fit)


def test_the_cells_point_to_the_roles_of_headings_in_an_unknown_language(fitted):
    rows = [["Agizo", "Gari", "Tarehe", "Mwisho", "Umbali", "Kipuri"], *JOBS]
    with pytest.raises(InputError) as caught:
        fitted(rows)
    offered = dict(re.findall(r'--column "(\w+)=(\w+)"', str(caught.value)))
    assert offered == {"date": "Tarehe", "closed": "Mwisho", "machine": "Gari", "meter": "Umbali"}
    fit = fitted(rows, columns=offered)
    assert (fit.exponential_mean, fit.unit, fit.repair_hours) == (2000, "km", 48)


def test_an_unused_closing_date_is_offered_but_not_taken(fitted):
    fit = fitted([[*HEADER[:3], "Mwisho", *HEADER[4:]], *JOBS])
    assert fit.repair_hours is None
    assert '--column "closed=Mwisho"' in said(fit)


def test_the_number_of_an_order_is_not_offered_as_a_meter(fitted):
    jobs = [[bus, day] for _, bus, day, *_ in sorted(JOBS, key=lambda job: job[2])]
    assert "meter" not in said(fitted([["Order", "Bus", "Date"], *([n, *job] for n, job in enumerate(jobs))]))


def test_a_printed_report_names_each_machine_over_its_jobs(fitted):
    rows = [[HEADER[0], *HEADER[2:]]]
    for bus in ("KA1", "KA2", "KA3"):
        rows += [[f"Bus: {bus}"], *([job[0], *job[2:]] for job in JOBS if job[1] == bus), ["11 jobs"]]
    assert fitted(rows) == fitted([HEADER, *JOBS])


def test_a_job_with_a_word_for_its_reading_still_counts(fitted):
    fit = fitted(changed(4, lambda index, km: {4: "n/a", 15: "-"}.get(index, km)))
    assert (fit.failures, fit.exponential_mean) == (30, 2000)
    assert "missing is estimated from its date (rows 6, 17)" in said(fit)


def test_dates_that_a_spreadsheet_half_converted_are_refused_or_swapped_back(tmp_path):
    days = [date(2024, 1, 1) + timedelta(10 * job) for job in range(20)]
    book = openpyxl.Workbook()
    book.active.append(["machine", "date"])
    for day in days:
        book.active.append(["A", date(day.year, day.day, day.month) if day.day <= 12 else f"{day:%d/%m/%Y}"])
    book.save(path := tmp_path / "log.xlsx")
    with pytest.raises(InputError, match="--date-order dmy to swap them back"):
        fit_log(path)
    assert fit_log(path, date_order="dmy").exponential_mean == 10
