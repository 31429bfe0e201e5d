"""Plain parts lists, makes and batches against enumeration, and what the summary says of them."""

import math

import numpy as np
import pytest
from helpers.fund import by_batches, every_plan, item
from scipy import stats

import repairplan
from repairplan import ExchangeFund, InputError, Instance, evaluate_fund, optimise_fund

pytestmark = pytest.mark.usefixtures("no_curve")

PAD = dict(name="pad", demand_per_year=24, variance_ratio=6, repair_days=90, unit_cost=10)
WHEEL = dict(name="wheel", installed=120, quantity=6, mtbf_hours=4000, repair_hours=200, unit_cost=50)
MOST_STOCK = 11


def solved(*items, **scalars):
    return optimise_fund(ExchangeFund(items=list(items), **scalars), time_limit=None)


def words(result):
    return " ".join(result.headline())


def random_list(seed):
    """Five parts on one to three makes, and a constant demand in place of the last in some."""
    rng = np.random.default_rng(seed)
    machines, rows = rng.integers(2, 12, 3), []
    for index in range(5):
        make, quantity = index % (1 + seed % 3), int(rng.integers(1, 4))
        installed = int(machines[make]) * quantity
        row = dict(name=str(index), equipment=str(make), installed=installed, quantity=quantity, repair_hours=100)
        rows.append(row | dict(mtbf_hours=100 * installed / rng.uniform(0.3, 2), unit_cost=int(rng.integers(5, 40))))
    if seed % 4 == 3:
        rows[-1] = PAD | dict(demand_per_year=4, variance_ratio=2)
    return rng, {"items": rows}


@pytest.mark.parametrize("seed", range(12))
def test_each_objective_gives_what_enumeration_does(seed):
    rng, fund = random_list(seed)
    purchase, _, lowest, shortages = every_plan(fund, MOST_STOCK)
    target = rng.uniform(0.8, 0.97)
    least = purchase[lowest >= target].min()
    result = optimise_fund(ExchangeFund(**fund, min_availability=target))
    assert (result.status, result.objective, result.investment) == ("optimal", "investment", least)
    assert min(make.availability for make in result.equipment.values()) >= target
    short = optimise_fund(ExchangeFund(**fund, min_availability=target, budget=least - 1))
    assert f"A budget of {least:,.0f} would do" in short.reason

    budget = least * rng.uniform(0.2, 0.9)
    result = optimise_fund(ExchangeFund(**fund, budget=budget))
    down = sum(make.machines * (1 - make.availability) for make in result.equipment.values())
    waiting = result.items["pad"].backorders if "pad" in result.items else 0
    assert (result.status, result.objective) == ("optimal", "shortages")
    assert down + waiting == pytest.approx(shortages[purchase <= budget].min(), rel=1e-7)


@pytest.mark.parametrize("seed", [1, 2, 4, 5, 7, 11])
def test_a_budget_and_a_target_for_each_make_bind_together(seed):
    rng, fund = random_list(seed)
    for row in fund["items"]:
        row |= dict(holding_cost_per_year=rng.uniform(10, 100), shortage_cost_per_year=rng.uniform(0, 1500))
    purchase, annual, lowest, _ = every_plan(fund, MOST_STOCK)
    allowed = lowest >= 0.95
    budget = (2 * purchase[allowed].min() + purchase[np.where(allowed, annual, math.inf).argmin()]) / 3
    result = optimise_fund(ExchangeFund(**fund, min_availability=0.95, budget=budget))
    best = annual[allowed & (purchase <= budget)].min()
    assert (result.status, result.annual_cost) == ("optimal", pytest.approx(best, rel=1e-9))
    assert result.bound <= best * (1 + 1e-9)


@pytest.mark.parametrize("changes", [{}, dict(variance_ratio=1), dict(variance_ratio=1.001), dict(repair_days=0)])
def test_batches_match_the_plain_compound_sum(changes):
    row = PAD | changes
    for stock in (0, 1, 7, 22, 60):
        scored = evaluate_fund(ExchangeFund(items=[row]), {"pad": stock}).items["pad"]
        assert (scored.backorders, scored.fill_rate) == pytest.approx(by_batches(row, stock), rel=1e-9, abs=1e-13)


def test_huge_batches_need_no_huge_table():
    """With no lead time, a unit waits only if its place in its batch is past the stock."""
    result = solved(PAD | dict(variance_ratio=199_999, repair_days=0, unit_cost=0), min_fill_rate=0.95)
    assert result.items["pad"].stock == math.ceil(math.log(0.05) / math.log1p(-1e-5))
    assert (result.status, result.availability, result.investment) == ("optimal", None, 0)


def test_the_sections_fill_rate_yields_to_a_rows_own_and_to_a_fixed_stock():
    rows = PAD, PAD | dict(name="own", min_fill_rate=0), PAD | dict(name="held", stock=3)
    result = solved(*rows, min_fill_rate=0.95)
    assert [plan.stock for plan in result.items.values()] == [22, 0, 3]
    assert (result.investment, result.purchase) == (250, 220)
    assert result.table("purchase").rows == [["pad", 22, 10, 220]]
    assert "3 are fixed and worth 30. The rest cost 220 to buy" in words(result)


def test_a_budget_is_only_a_cap_where_every_item_has_a_target():
    assert solved(PAD, min_fill_rate=0.95, budget=1000).investment == 220
    assert solved(PAD | dict(min_fill_rate=0.95), PAD | dict(name="other"), budget=1000).investment == 1000
    assert "alone cost 220" in solved(PAD, min_fill_rate=0.95, budget=219).reason


def test_the_summary_says_when_fewer_of_all_units_are_filled():
    result = solved(PAD | dict(min_fill_rate=0.99), PAD | dict(name="bolt", demand_per_year=216, min_fill_rate=0.6))
    pad, bolt = (plan.fill_rate for plan in result.items.values())
    assert (result.fill_rate, result.unit_fill_rate) == pytest.approx(((pad + bolt) / 2, 0.1 * pad + 0.9 * bolt))
    assert "The share of all units is lower" in words(result)
    assert "The share of all units is lower" in result.brief().outcome


def test_availability_is_the_mean_of_the_makes_by_their_machines():
    row = dict(mtbf_hours=1200, channels=None, stock=0)
    truck = item("a", equipment="truck", installed=300, repair_hours=120, **row)
    result = solved(truck, item("b", equipment="carrier", installed=100, repair_hours=300, **row))
    assert result.availability == pytest.approx(0.75 / 1.1 + 0.25 * 0.8)
    assert "lowest for carrier, at 80.00%" in words(result)
    assert "for 'truck'; the best is 90.91%" in solved(truck, WHEEL | dict(stock=9), min_availability=0.95).reason


def test_items_of_one_make_on_different_numbers_of_machines_are_pointed_out():
    assert "different numbers of machines" in words(solved(item(), item("pump", installed=30)))
    assert "different numbers" not in words(solved(item(), item("pump", installed=80, quantity=2, channels=4)))


def test_a_fixed_plan_is_not_called_optimal_and_buys_nothing():
    result = solved(item(stock=2, unit_cost=500))
    assert (result.status, result.purchase) == ("optimal", 0)
    assert "optimal" not in str(result)
    assert "to buy" not in str(result).lower()


def test_cash_stands_apart_from_shortage_penalties():
    result = solved(item(stock=2, channel_cost_per_year=30))
    assert (result.holding_cost, result.channel_cost) == (200, 60)
    assert result.shortage_cost == pytest.approx(5000 * result.items["gearbox"].backorders)
    assert "In cash, it costs 200 a year to hold the spares and 60 a year for repair channels" in words(result)


@pytest.mark.parametrize(
    ("items", "scalars", "said"),
    [
        ([PAD], {}, "Nothing asks for spares of 'pad'"),
        ([WHEEL | dict(unit_cost=0), PAD], dict(budget=30), "A price of 0"),
        ([WHEEL | dict(installed=20)], dict(min_fill_rate=0.9), "no multiple of quantity"),
    ],
)
def test_a_list_that_is_probably_not_what_was_meant_gets_a_warning(items, scalars, said):
    (notice,) = solved(*items, **scalars).warnings
    assert said in notice.message


@pytest.mark.parametrize(
    ("items", "scalars", "key"),
    [
        ([PAD | dict(installed=4)], {}, "installed"),
        ([PAD | dict(mtbf_hours=4)], {}, "demand_per_year"),
        ([PAD | dict(channels=4)], {}, "variance_ratio"),
        ([PAD | dict(use_hours_per_day=4)], {}, "use_hours_per_day"),
        ([PAD], dict(min_availability=0.9), "min_availability"),
        ([WHEEL | dict(variance_ratio=2)], {}, "variance_ratio"),
        ([WHEEL | dict(installed=4)], {}, "installed"),
        ([WHEEL | dict(mtbf_hours=None, mtbf_km=9000)], {}, "km_per_day"),
        ([WHEEL | dict(km_per_day=90)], {}, "km_per_day"),
        ([WHEEL | dict(use_hours_per_day=25)], {}, "use_hours_per_day"),
        ([WHEEL, item()], dict(min_availability=0.9), "holding_cost_per_year"),
        ([WHEEL, WHEEL | dict(name="b", unit_cost=None)], dict(min_availability=0.9), "unit_cost"),
    ],
)
def test_keys_that_do_not_go_together_give_one_fault(items, scalars, key):
    with pytest.raises(InputError) as caught:
        ExchangeFund(items=items, **scalars)
    assert [fault.path[-1] for fault in caught.value.faults] == [key]


@pytest.mark.parametrize("life", [dict(mtbf_hours=7500), dict(mtbf_km=48_000)])
def test_an_item_takes_its_machines_and_their_daily_use_from_the_fleet(life):
    fleet = {
        "equipment": [dict(name="bus", use_hours_per_day=7.5, km_per_day=48)],
        "holdings": [dict(unit="depot", equipment="bus", count=40)],
    }
    radio = dict(name="radio", equipment="bus", quantity=2, repair_days=30, stock=6) | life
    result = repairplan.solve({"fleet": fleet, "exchange_fund": {"method": "published", "items": [radio]}})
    assert result.exchange_fund.items["radio"].fill_rate == pytest.approx(stats.poisson.cdf(5, 2.4))


@pytest.mark.parametrize("life", [dict(mtbf_hours=80, use_hours_per_day=8), dict(mtbf_km=500, km_per_day=50)])
def test_every_section_turns_use_into_calendar_time(life):
    data = repairplan.example("brigade").to_dict()
    for make in data["fleet"]["equipment"]:
        make |= life
    instance = Instance.from_dict(data)
    rows = *instance.departments.fleets, *instance.service.equipment, *instance.allocation.fleets
    assert [row.calendar_mtbf_hours for row in rows] == pytest.approx([240] * len(rows))
    assert ExchangeFund(items=[WHEEL | dict(use_hours_per_day=0)]).items[0].calendar_mtbf_hours == math.inf


def test_a_forecast_rate_is_shared_by_a_machines_assemblies_and_names_their_make():
    one = repairplan.example("brigade")
    two = one.vary({"exchange_fund.items.1.quantity": 2}).exchange_fund.items[0]
    before = one.exchange_fund.items[0]
    assert (two.installed, two.mtbf_hours) == pytest.approx((2 * before.installed, 2 * before.mtbf_hours))
    assert one.vary({"exchange_fund.items.1.mtbf_hours": 900}).exchange_fund.items[0].equipment == "truck"


def test_a_sweep_moves_the_sections_target_and_the_batches():
    instance = Instance(exchange_fund={"items": [PAD]})
    found = repairplan.sweep(instance, {"min_fill_rate": [0.95], "variance_ratio": [1, 6]}, workers=1)
    assert [row["exchange_fund.investment"] for row in found.rows] == [110, 220]


def test_work_that_cannot_end_in_time_is_refused_at_once():
    """The published method's convolution would take 2e11 products."""
    row = item(installed=5_000_000, mtbf_hours=1000, repair_hours=100, channels=600_000)
    row |= dict(transport_hours=1, transport_sd_hours=1.2)
    fund = ExchangeFund(method="published", items=[row | {"name": str(i)} for i in range(28)])
    result = optimise_fund(fund, time_limit=5)
    assert (result.status, result.stopped) == ("timeout", "time_limit")


def test_makes_that_time_does_not_reach_still_meet_their_target():
    rows = [WHEEL | dict(name=str(i), equipment=str(i % 3), unit_cost=10 + 7 * i) for i in range(9)]
    fund = ExchangeFund(items=rows, min_availability=0.9)
    best, cut = optimise_fund(fund), optimise_fund(fund, progress=lambda step: True)
    assert (cut.status, cut.stopped) == ("feasible", "cancelled")
    assert min(make.availability for make in cut.equipment.values()) >= 0.9
    assert cut.bound <= best.investment <= cut.investment <= 1.2 * best.investment


@pytest.mark.parametrize("seed", range(6))
def test_spares_held_are_kept_and_only_the_rest_is_bought(seed):
    rng, fund = random_list(seed)
    investment, _, lowest, shortages = every_plan(fund, MOST_STOCK)
    held = rng.integers(0, 4, 5)
    stocks = np.indices([MOST_STOCK + 1] * 5).reshape(5, -1).T
    kept = (stocks >= held).all(axis=1)
    purchase = investment.ravel() - held @ [row["unit_cost"] for row in fund["items"]]
    rows = [row | {"held": int(count)} for row, count in zip(fund["items"], held, strict=True)]
    least = purchase[kept & (lowest.ravel() >= 0.98)].min()
    result = solved(*rows, min_availability=0.98, budget=least)
    assert (result.status, result.purchase) == ("optimal", least)
    assert (
        result.today.availability
        == evaluate_fund(ExchangeFund(**fund), {row["name"]: row["held"] for row in rows}).availability
    )
    assert f"A budget of {least:,.0f} would do" in solved(*rows, min_availability=0.98, budget=least - 1).reason

    result = solved(*rows, budget=least / 2)
    down = sum(make.machines * (1 - make.availability) for make in result.equipment.values())
    waiting = result.items["pad"].backorders if "pad" in result.items else 0
    assert down + waiting == pytest.approx(shortages.ravel()[kept & (purchase <= least / 2)].min(), rel=1e-7)


def test_the_purchase_list_and_the_brief_start_from_what_is_held():
    plenty, topped_up = WHEEL | dict(held=40), PAD | dict(name="disc", stock=9, held=4)
    result = solved(PAD | dict(held=20), plenty, topped_up, min_fill_rate=0.95)
    assert [item.stock for item in result.items.values()] == [22, 40, 9]
    (purchase,) = result.brief().lists
    assert [list(row) for row in purchase.rows] == [["disc", 4, 5, 10, 50], ["pad", 20, 2, 10, 20]]
    assert (result.purchase, result.today.stock, result.binding) == (70, 64, ("min_fill_rate", "held", "stock"))
    assert result.brief().action == "Buy 7 spares: pad 2, disc 5."


def test_a_part_that_is_bought_anew_waits_for_its_purchase():
    def backorders(**keys):
        row = dict(name="pad", demand_per_year=365, stock=0, **keys)
        return solved(row).items["pad"].backorders  # one a day, so as many as the days that it waits

    assert backorders(repair_days=5, transport_days=2, purchase_days=45) == pytest.approx(7)
    assert backorders(repair_days=5, transport_days=2, purchase_days=45, repairable=False) == pytest.approx(45)
    assert backorders(repair_days=5, repairable=False) == pytest.approx(5)
    with pytest.raises(InputError, match="not repairable has no shop"):
        backorders(repair_days=5, repairable=False, channels=2)


def test_the_brief_names_the_fill_target_and_the_parts_that_miss_it():
    assert "Each part meets the target of 95%" in solved(PAD, min_fill_rate=0.95).brief().outcome
    given = PAD | dict(name="disc", stock=3)
    assert "All but 1 part meet the target of 95%" in solved(PAD, given, min_fill_rate=0.95).brief().outcome


def test_the_brief_names_no_lowest_make_where_all_show_alike():
    makes = [WHEEL | dict(name=make, equipment=make, stock=0) for make in ("bus", "tram")]
    assert "lowest" not in solved(*makes).brief().outcome
    assert "lowest for bus" in solved(makes[0], makes[1] | dict(stock=9)).brief().outcome


def test_the_brief_describes_the_worst_shortage_in_the_users_own_words():
    part = PAD | {"name": "H40-1018", "carried": {"Description": "wiper motor"}}
    result = repairplan.solve({"format": 1, "exchange_fund": {"min_fill_rate": 0.95, "items": [part]}}).exchange_fund
    odds = round(1 / (1 - result.fill_rate))
    assert f"H40-1018 (wiper motor): the shelf is empty for about one demand in {odds}." in result.brief().risk


def test_too_long_a_list_is_not_told_to_change_a_key_that_it_lacks():
    parts = [dict(name=i, demand_per_year=1e6, repair_days=300) for i in range(40)]
    with pytest.raises(InputError, match="Check the units, or split the table"):
        ExchangeFund(items=parts, min_fill_rate=0.9)
