"""A parts list as it is kept: its own headings, units and columns."""

import io
import json
import re
import shlex

import openpyxl
import pytest
from helpers.command import command
from helpers.files import HEADER, ROWS, changed, csv_text, fund, with_sheet, write

import repairplan
from repairplan.models.errors import InputError, nearest
from repairplan.models.instance import Instance
from repairplan.readers.units import factor

LIST = [
    ["Part No", "Description", "Model", "Qty per bus", "Unit price", "Mean km between failures", "Lead time (weeks)"],
    ["0012", "Injector", "D40", 6, "$450", 120000, 2],
    ["0013", "=Starter", "A60", 1, "$1,700.50", 400000, 1],
]
COLUMNS = {
    "name": "Part No",
    "equipment": "Model",
    "quantity": "Qty per bus",
    "unit_cost": "Unit price",
    "mtbf_km": "Mean km between failures",
    "repair_days": "lead time weeks",
}
VALUES = {"machines.D40": 30, "machines": 20, "km_per_day": 200, "min_fill_rate": "95%"}
TYPED = [
    {"name": "0012", "equipment": "D40", "quantity": 6, "installed": 180, "unit_cost": 450, "mtbf_km": 120000},
    {"name": "0013", "equipment": "A60", "quantity": 1, "installed": 20, "unit_cost": 1700.5, "mtbf_km": 400000},
]


def items():
    rows = [row | {"km_per_day": 200, "repair_days": days} for row, days in zip(TYPED, (14, 7), strict=True)]
    return Instance.from_dict({"exchange_fund": {"min_fill_rate": 0.95, "items": rows}}).exchange_fund.items


def refusal(source, **options):
    with pytest.raises(InputError) as caught:
        repairplan.load(source, **options)
    return str(caught.value)


@pytest.fixture
def parts(tmp_path):
    return write(tmp_path / "parts.csv", csv_text(LIST))


def test_a_list_with_its_own_headings_means_what_the_typed_instance_does(parts):
    instance = repairplan.load(parts, columns=COLUMNS, values=VALUES)
    assert (instance.exchange_fund.items, instance.exchange_fund.min_fill_rate) == (items(), 0.95)
    assert "'Lead time (weeks)' is multiplied by 7 to give repair_days" in instance.warnings[0]
    assert "only carried to the result: 'Description'" in instance.warnings[1]


def test_an_instance_can_say_the_same_of_a_table_that_it_names(parts):
    values = {key: value for key, value in VALUES.items() if key != "min_fill_rate"}
    table = {"file": "parts.csv", "columns": COLUMNS, "values": values, "decimal": "point"}
    plan = write(parts.with_name("a.json"), json.dumps({"format": 1, "exchange_fund": {"items": table}}))
    assert repairplan.load(plan, values={"min_fill_rate": 0.95}).exchange_fund.items == items()
    write(plan, plan.read_text().replace('"columns"', '"colums"'))
    assert "exchange_fund.items.colums: unknown key. Did you mean 'columns'?" in refusal(plan)


def test_following_the_messages_leads_to_a_plan(parts):
    offered = shlex.split(re.search(r"These look likely: (.*?)\. The keys", refusal(parts))[1])
    columns = dict(pair.split("=") for pair in offered[1::2])
    assert columns == COLUMNS | {"repair_days": "Lead time (weeks)"}
    message = refusal(parts, columns=columns)
    assert "--set machines.MAKE=N" in message
    assert "the column km_per_day is missing" in message
    settings = [word for key, value in VALUES.items() for word in ("--set", f"{key}={value}")]
    done = command("solve", parts, *offered, *settings, "--json")
    assert json.loads(done.out)["exchange_fund"]["carried"]["items"]["0012"] == {"Description": "Injector"}


def test_carried_columns_reach_every_output_and_outlive_a_change(parts, tmp_path):
    instance = repairplan.load(parts, columns=COLUMNS, values=VALUES).vary({"exchange_fund.min_fill_rate": 0.9})
    result = repairplan.solve(instance)
    assert list(result.to_pandas()["exchange_fund.items"]["Description"]) == ["Injector", "=Starter"]
    assert list(result.exchange_fund.to_pandas()["Description"]) == ["Injector", "=Starter"]
    assert any("only carried" in warning for warning in result.warnings)
    for name in ("a.json", "a.xlsx", "a.html"):
        result.save(tmp_path / name)
    again = repairplan.load_result(tmp_path / "a.json")
    assert (again, again.run.instance.to_dict()) == (result, instance.to_dict())
    assert ">Injector<" in (tmp_path / "a.html").read_text(encoding="utf-8")
    cells = {
        cell.value: cell for row in openpyxl.load_workbook(tmp_path / "a.xlsx")["exchange_fund.items"] for cell in row
    }
    assert cells["=Starter"].data_type == "s"


def test_any_sections_named_rows_can_carry_columns():
    data = repairplan.example("semenenko").to_dict()
    data["attrition"]["equipment"][0]["carried"] = {"name": "x", "Shelf": 4}
    assert list(repairplan.solve(data).attrition.to_pandas().iloc[0][["note: name", "Shelf"]]) == ["x", 4]
    data["attrition"]["equipment"][0]["carried"] = {"Shelf": [4]}
    with pytest.raises(InputError, match="key carried"):
        Instance.from_dict(data)


@pytest.mark.parametrize("sheet", ["Аркуш1", "items", "Demand"])
def test_a_workbook_may_hold_only_the_list(sheet):
    book = openpyxl.Workbook()
    book.active.title = sheet
    for row in (HEADER, *ROWS):
        book.active.append(row)
    book.create_sheet("Notes").append(["Ask about the engines"])
    book.save(stream := io.BytesIO())
    instance = repairplan.load(stream.getvalue())
    assert instance == Instance.from_dict(fund())
    assert "this sheet is read, and not 'Notes'" in instance.warnings[0]


@pytest.mark.parametrize("heading", ["stok", "Unit cst", "transport_hrs", "transport_time", "max_chanels", "age_year"])
def test_a_misspelt_key_is_not_carried_unless_the_user_says_so(heading):
    text = csv_text([[*HEADER, heading], *([*row, 5] for row in ROWS)]).encode()
    assert "is unknown. Did you mean" in refusal(text)
    assert repairplan.load(text, carry=[heading]) == Instance.from_dict(fund())


@pytest.mark.parametrize(
    ("heading", "cell"),
    [("Unit", "pcs"), ("Critical", "Y"), ("On hand", 4), ("Min stock", 2), ("№ по каталогу", "A-1"), ("2024", 7)],
)
def test_a_column_of_the_users_own_is_carried(heading, cell):
    instance = repairplan.load(csv_text([[*HEADER, heading], *([*row, cell] for row in ROWS)]).encode())
    assert instance.to_dict()["exchange_fund"]["items"][0]["carried"] == {heading: str(cell)}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": COLUMNS | {"name": "Part N"}}, "there is no column 'Part N'. Did you mean 'Part No'?"),
        ({"columns": COLUMNS | {"unit_cots": "Description"}}, "Did you mean 'unit_cost'?"),
        ({"columns": {"mtbf_days": "Mean km between failures"}}, "is in km, but mtbf_days is in days"),
        ({"columns": {"name": "Model", "equipment": "Model"}}, "mapped to two keys"),
        ({"values": VALUES | {"budgett": 5}}, "--set: budgett: there is no such key here. Did you mean 'budget'?"),
        ({"values": VALUES | {"machines.D41": 5}}, "no row has the equipment 'D41'"),
        ({"values": VALUES | {"km_per_day": -5}}, "--set: exchange_fund.items.km_per_day: -5 is too small"),
        ({"values": VALUES | {"budget": "1,000"}}, "ambiguous"),
        ({"columns": ["name"]}, "is not a set of pairs"),
    ],
)
def test_a_wrong_option_gets_one_message(parts, options, message):
    [line] = refusal(parts, **{"columns": COLUMNS, "values": VALUES} | options).splitlines()
    assert message in line


def test_prices_in_two_currencies_are_refused(parts):
    write(parts, parts.read_text().replace("$450", "450 €"))
    assert "Use one currency" in refusal(parts, columns=COLUMNS, values=VALUES)


def test_options_apply_to_the_tables_of_a_whole_workbook(tmp_path):
    path = with_sheet(tmp_path, [["Деталь", *HEADER[1:]], *changed(min_fill_rate=None)])
    instance = repairplan.load(path, columns={"name": "деталь"}, values={"items.min_fill_rate": 0.95})
    assert instance == Instance.from_dict(fund())


@pytest.mark.parametrize(
    ("heading", "key", "expected"),
    [
        ("Lead Time (months)", "repair_days", 365 / 12),
        ("Срок поставки, нед.", "repair_hours", 168),
        ("Час ремонту, год", "repair_hours", 1),
        ("Czas naprawy [dni]", "repair_hours", 24),
        ("Repair (min)", "repair_hours", 1 / 60),
        ("Min repair time", "repair_hours", None),
        ("Пробег, тыс. км", "mtbf_km", 1000),
        ("Miles per week", "km_per_day", 1.609344 / 7),
        ("Hours of use", "use_hours_per_day", 1),
        ("Monthly demand", "demand_per_year", 12),
        ("Issues, last 24 months", "demand_per_year", 0.5),
        ("Demand 2024", "demand_per_year", None),
        ("Price per day", "unit_cost", None),
    ],
)
def test_the_unit_in_a_heading_is_converted(heading, key, expected):
    assert factor(heading, key) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("heading", "key"),
    [("Failures per year", "mtbf_hours"), ("Ремонт, год", "repair_days"), ("Days or weeks", "repair_days")],
)
def test_a_unit_that_cannot_be_converted_is_refused(heading, key):
    with pytest.raises(ValueError, match="unit"):
        factor(heading, key)


@pytest.mark.parametrize(
    ("word", "meant"),
    [
        ("mtbf_miles", None),
        ("holding_cost_per_month", None),
        ("max_availability", None),
        ("failure_rate", None),
        ("T-64", None),
        ("mttr_hours", "repair_hours"),
        ("mtfb_hours", "mtbf_hours"),
        ("holding_cost", "holding_cost_per_year"),
    ],
)
def test_a_hint_never_offers_a_name_that_means_something_else(word, meant):
    assert nearest(word, [*HEADER, "mtbf_days", "min_availability", "T-72"]) == meant


@pytest.mark.parametrize(
    ("name", "difference"),
    [("еngine", "character 1 is Cyrillic in the first and Latin in the second"), ("Engine", "only in case")],
)
def test_names_that_look_alike_are_pointed_out(name, difference):
    assert difference in repairplan.solve(fund(changed(name=name))).warnings[0]


def test_a_word_of_the_users_own_is_not_taken_for_a_misspelt_key(tmp_path):
    own = {"Shelf": 4, "Store": 2, "Year": 2019, "Rate": "high", "Field": "A3", "Repaired": "twice"}
    rows = [["name", "demand_per_year", "repair_days", *own], ["pump", 12, 30, *own.values()]]
    assert repairplan.load(write(tmp_path / "parts.csv", csv_text(rows))).exchange_fund.items[0].name == "pump"
