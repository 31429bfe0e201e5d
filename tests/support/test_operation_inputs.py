"""The tables of an operation: their faults, their days, and what they take from the forecasts."""

import math

import pytest
from helpers.operations import assessed, outpost

import repairplan
from repairplan import InputError, Instance, Support

MARCH = dict(name="march", duration_days=10)
TWO_FLEETS = [dict(unit="post", equipment="truck", count=5), dict(unit="fort", equipment="truck", count=5)]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (dict(phases=[MARCH | dict(cut_site="stor")]), "Did you mean 'store'"),
        (dict(phases=[MARCH, MARCH]), "march"),
        (dict(phases=[MARCH | dict(duration_days=1e6)]), "use at most 3,660"),
        (dict(phases=[MARCH | dict(tempo=1e9)]), "Check the tempo"),
        (dict(phases=[MARCH | dict(tempo_from="demand")]), "needs the section demand"),
        (dict(phases=[], borrow=True), "Add the table phases"),
        (dict(phase_fleets=[dict(phase="marhc", tempo=2)]), "Did you mean 'march'"),
        (dict(phase_fleets=[dict(phase="march", km_per_day=90)]), "no usual km_per_day"),
        (dict(phase_fleets=[dict(phase="march", tempo=2, failures_per_day=1)]), "Keep one of the two"),
        (dict(down_at_start=[dict(count=21)]), "has only 20 machines"),
        (dict(down_at_start=[dict(count=1)], fleets=TWO_FLEETS), "Name the unit"),
    ],
)
def test_a_fault_names_its_remedy(keys, words):
    with pytest.raises(InputError, match=words):
        Support.from_dict(outpost([MARCH]) | keys)


def test_assessing_refuses_what_it_cannot_follow():
    support = Support.from_dict(outpost([MARCH]))
    other = repairplan.optimise_support(Support.from_dict(outpost([], pump=dict(name="fan"), min_readiness=0.9)))
    for given, options, words in (
        (support.replace(phases=[]), {}, "the table phases"),
        (support, dict(plan=other), "another network"),
        (support, dict(plan={}), "no plan"),
        (support, dict(histories=1), "number of histories"),
    ):
        with pytest.raises(InputError, match=words):
            repairplan.assess_operation(given, **options)


def test_a_phase_of_hours_answers_for_the_end_of_its_day():
    raid = dict(name="raid", duration_hours=6, tempo=40, min_readiness=0.5)
    seen = assessed(
        outpost([MARCH | dict(duration_days=1.5, tempo=0), raid, dict(name="rest", duration_days=1, tempo=0)])
    )
    assert [day.target for day in seen.course] == [None, 0.5, None]
    assert seen.readiness == pytest.approx([1, math.exp(-0.12), math.exp(-0.12)], abs=0.005)


def test_a_phase_takes_its_length_and_losses_from_attrition():
    truck = dict(name="truck", count=20, mttf_hours=500, loss_rate_per_hour=0.003, repairable_share=0.5)
    section = outpost([dict(name="fight", losses_from="attrition", tempo=0)])
    instance = Instance.from_dict(dict(format=1, attrition=dict(mission_days=3, equipment=[truck]), support=section))
    last = assessed(instance.support.to_dict()).course[-1]
    assert last.day == 3
    assert last.readiness == pytest.approx(math.exp(-0.003 * 72), abs=0.005)
    assert last.destroyed == pytest.approx(last.waiting_for_spare, rel=0.05)


@pytest.mark.parametrize("usual", [{}, dict(km_per_day=10)], ids=["by failures", "by distance"])
def test_a_phase_takes_its_tempo_from_demand(usual):
    """The pump fails as often at the usual 10 km a day as the forecast has the truck do."""
    demand = repairplan.example("brigade").demand
    make = demand.equipment[0]
    stroll = repairplan.Demand(duration_days=1, advance_km_per_day=10, equipment=[make])

    def repairs(given):
        forecast = repairplan.forecast_demand(given).equipment[make.name]
        return (forecast.current + forecast.medium + forecast.capital) / make.count

    section = outpost(
        [dict(name="march", tempo_from="demand")],
        fleets=[dict(unit="post", equipment=make.name, count=50, **usual)],
        pump=dict(mtbf_hours=24 / repairs(stroll)),
    )
    instance = Instance.from_dict(dict(format=1, demand=demand.to_dict(), support=section))
    seen = assessed(instance.support.to_dict())
    assert len(seen.course) == demand.duration_days
    assert seen.readiness[-1] == pytest.approx(math.exp(-repairs(demand)), abs=0.005)


def test_a_sweep_of_the_tempo_gives_the_lowest_day():
    instance = Instance.from_dict(dict(format=1, support=outpost([MARCH], optimise=False)))
    table = repairplan.sweep(instance, {"support.phases.march.tempo": [1, 3]}, workers=1).to_pandas()
    [lowest] = [column for column in table if "lowest" in column.lower()]
    assert list(table[lowest]) == pytest.approx([math.exp(-0.12), math.exp(-0.36)], abs=0.005)
