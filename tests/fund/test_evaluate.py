"""The fund's evaluators against balance equations, plain sums and published figures."""

import math

import numpy as np
import pytest
from helpers.fund import by_constant_flow, by_generator_matrix, by_product_form, item
from hypothesis import given
from hypothesis import strategies as st

from repairplan import ExchangeFund, InputError, evaluate_fund, optimise_fund
from repairplan.models.fund.finite import FinitePipelines
from repairplan.models.fund.loads import Loads
from repairplan.models.fund.published import PublishedPipelines
from repairplan.models.numerics.jit import Kernel

PIPELINES = {"finite": FinitePipelines, "published": PublishedPipelines}


def measures(row, stock, method="finite"):
    scored = evaluate_fund(ExchangeFund(method=method, items=[row]), {row["name"]: stock}).items[row["name"]]
    return scored.backorders, scored.fill_rate


@pytest.mark.parametrize("stock", [0, 1, 4, 12])
@pytest.mark.parametrize(("channels", "repair_hours"), [(1, 10), (1, 90), (3, 50), (30, 200)])
def test_finite_matches_the_balance_equations(stock, channels, repair_hours):
    row = item(installed=7, mtbf_hours=200, channels=channels, repair_hours=repair_hours, transport_hours=35)
    assert measures(row, stock) == pytest.approx(by_generator_matrix(row, stock), rel=1e-9, abs=1e-13)


@pytest.mark.parametrize(("repairers", "working"), [(1, 45.44), (2, 80.15), (3, 88.79), (4, 90.45)])
def test_finite_matches_tahas_machine_repair_example(repairers, working):
    row = item(installed=22, mtbf_hours=2, repair_hours=0.2, channels=repairers, stock=0)
    assert 100 * evaluate_fund(ExchangeFund(items=[row])).availability == pytest.approx(working, abs=0.005)


def test_erlang_measures_for_a_load_of_190_on_200_channels():
    row = item(installed=1900, mtbf_hours=100, repair_hours=10, channels=200)
    plan = optimise_fund(ExchangeFund(method="published", items=[row])).items["gearbox"]
    loss = 1.0
    for n in range(1, 201):
        loss = 190 * loss / (n + 190 * loss)
    assert plan.erlang_wait == pytest.approx(0.3652638566, abs=1e-10)
    assert (plan.erlang_loss, plan.mean_queue) == pytest.approx((loss, 0.3652638566 * 19))


@pytest.mark.parametrize(
    ("changes", "stocks"),
    [
        (dict(installed=100_000, mtbf_hours=30_000, channels=210, transport_hours=100), [0, 500, 560, 700]),
        (dict(installed=100_000, mtbf_hours=6e6 / 1.9998), [0, 300, 20_000]),
        (dict(installed=3000, mtbf_hours=100, repair_hours=8, channels=240, transport_hours=30), [0, 1100, 1500]),
        (dict(installed=2000, mtbf_hours=200, repair_hours=20, channels=199, transport_hours=250), [900, 2700, 2900]),
        (dict(installed=500, mtbf_hours=100, channels=3, transport_hours=5), [0, 50, 900]),
        (dict(installed=1, mtbf_hours=30, channels=2, transport_hours=1), [0, 1, 300]),
    ],
    ids=["large fleet", "load 0.9999", "full load", "long road", "overloaded", "one machine"],
)
def test_finite_holds_at_extreme_loads(changes, stocks):
    row = item(**changes)
    for stock in stocks:
        expected = by_product_form(row, stock, most=stock + 3000)
        assert measures(row, stock) == pytest.approx(expected, rel=1e-7, abs=1e-14)


@pytest.mark.parametrize("sd", [0, 10, 48, 150])
@pytest.mark.parametrize(("channels", "installed"), [(2, 40), (9, 280), (500, 900)])
def test_published_matches_the_plain_convolution(sd, channels, installed):
    row = item(installed=installed, channels=channels, transport_hours=48, transport_sd_hours=sd)
    for stock in (0, 1, 5, 40, 130):
        assert measures(row, stock, "published") == pytest.approx(
            by_constant_flow(row, stock, 9000), rel=1e-8, abs=1e-14
        )


def test_published_matches_the_closed_form_at_a_load_of_0_9999():
    row = item(installed=9999, mtbf_hours=10_000, repair_hours=1, channels=1)
    for stock in (0, 10, 39_000):
        expected = 0.9999 ** (stock + 1) / 0.0001, 1 - 0.9999**stock
        assert measures(row, stock, "published") == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("method", PIPELINES)
@pytest.mark.parametrize("changes", [dict(mtbf_hours=math.inf), dict(installed=0), dict(installed=0, channels=0)])
def test_what_never_fails_is_never_short(method, changes):
    assert measures(item(**changes), 0, method) == (0, 1)


@pytest.mark.parametrize("method", PIPELINES)
def test_instant_repair_leaves_only_the_road(method):
    assert [measures(item(repair_hours=0), stock, method) for stock in (0, 1)] == [(0, 0), (0, 1)]
    expected = 40 * 50 / 2000 if method == "published" else 40 * 50 / 2050
    assert measures(item(repair_hours=0, transport_hours=50), 0, method)[0] == pytest.approx(expected)


@pytest.mark.parametrize("method", PIPELINES)
@pytest.mark.parametrize("times", [dict(repair_hours=1e-5), dict(repair_hours=0, transport_hours=1e-9)])
def test_a_load_too_small_for_a_float_gives_no_nan(method, times):
    row = item(mtbf_hours=1e308, **times)
    assert [*measures(row, 0, method), *measures(row, 1, method)] == pytest.approx([0, 0, 0, 1])


def test_a_shop_with_no_channels_ends_with_every_machine_idle():
    assert measures(item(channels=0, transport_hours=9), 5) == pytest.approx((40, 0))


@given(
    method=st.sampled_from(sorted(PIPELINES)),
    installed=st.integers(1, 300),
    channels=st.integers(1, 8),
    busy=st.floats(0.001, 2.5),
    trip=st.floats(0, 300),
)
def test_more_stock_or_channels_never_hurts(method, installed, channels, busy, trip):
    busy = min(busy, 0.99) if method == "published" else busy
    loads = Loads.of([installed] * 2, installed * 20 / (busy * channels), 20, [channels, channels + 1], trip, 0)
    backorders, fill = PIPELINES[method](loads).measures(np.repeat([0, 1], 60), np.tile(np.arange(60), 2))
    for axis in (0, 1):
        assert (np.diff(backorders.reshape(2, 60), axis=axis) <= 1e-11).all()
        assert (np.diff(fill.reshape(2, 60), axis=axis) >= -1e-11).all()


@pytest.mark.parametrize("method", PIPELINES)
def test_compiled_and_interpreted_kernels_give_the_same_bits(method, monkeypatch):
    loads = Loads.of([40, 9, 700], [2000, 300, 900], [60, 30, 10], [2, 1, 8], [0, 20, 90], [0, 0, 30])
    answers = []
    for form in ("interpreted", "compiled"):
        monkeypatch.setattr(Kernel, "for_work", lambda kernel, steps, form=form: getattr(kernel, form))
        found = PIPELINES[method](loads).measures(np.repeat([0, 1, 2], 150), np.tile(np.arange(150), 3))
        answers.append(np.concatenate([*found, *loads.erlang()]))
    assert np.array_equal(*answers)


def test_a_bad_plan_lists_its_faults():
    fund = ExchangeFund(method="published", items=[item(), item("pump")])
    with pytest.raises(InputError) as caught:
        evaluate_fund(fund, {"gearbx": 1, "pump": -1})
    assert [fault.path[1] for fault in caught.value.faults] == ["gearbox", "pump", "gearbx"]
    assert "Did you mean 'gearbox'?" in str(caught.value)
    with pytest.raises(InputError, match="at least 2"):
        evaluate_fund(fund, {"gearbox": 1, "pump": 1}, channels={"pump": 1})
