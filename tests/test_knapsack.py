"""The shared exact searches against enumeration."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from repairplan.optim import monotone
from repairplan.optim.control import Control
from repairplan.optim.knapsack import Options, solve_knapsack


class ListedMenu:
    def __init__(self, options):
        self.options = options

    def cheapest(self, prices):
        order = np.lexsort((self.options.priced(prices), self.options.group))
        return self.options[order[np.diff(self.options.group[order], prepend=-1) > 0]]

    def at_most(self, prices, ceiling):
        return self.options[self.options.priced(prices) <= ceiling[self.options.group]]


@pytest.mark.parametrize("resources", [1, 2, 3])
@pytest.mark.parametrize("kind", ["real", "whole", "correlated"])
def test_the_knapsack_finds_the_cheapest_plan_and_proves_it(resources, kind):
    for seed in range(60 if resources < 3 else 8):
        rng = np.random.default_rng(seed)
        groups, each = int(rng.integers(1, 7)), int(rng.integers(1, 6))
        table = rng.uniform(0, 10, (groups, each, resources + 1))
        if kind == "correlated":
            table[..., 0] = 25 - table[..., 1:].sum(axis=2)
        table = np.floor(table) if kind == "whole" else table
        picks = np.indices([each] * groups).reshape(groups, -1)
        totals = table[np.arange(groups)[:, None], picks].sum(axis=0)
        start = rng.integers(len(totals))
        limits = totals[start, 1:] + (0 if kind == "whole" else 1e-9)
        flat = table.reshape(-1, resources + 1)
        options = Options(np.repeat(np.arange(groups), each), np.arange(len(flat)), flat[:, 0], flat[:, 1:])
        first = options[np.arange(groups) * each + picks[:, start]]
        plan, bound = solve_knapsack(ListedMenu(options), limits, first, Control("test"))
        least = totals[(totals[:, 1:] <= limits).all(axis=1), 0].min()
        solver_gap = 1e-6 * least if resources > 2 else 0  # HiGHS searches under three limits
        assert (plan.cost.sum(), bound) == pytest.approx((least, least), abs=1e-9 + solver_gap), seed
        assert (plan.used.sum(axis=0) <= limits + 1e-12).all()


@given(
    drops=st.lists(st.lists(st.integers(0, 9), min_size=40, max_size=40), min_size=1, max_size=4),
    slope=st.integers(0, 8),
    low=st.integers(0, 39),
    ceiling=st.integers(0, 300),
)
def test_the_monotone_searches_need_no_convexity(drops, slope, low, ceiling):
    table = np.cumsum(drops, axis=1)[:, ::-1].astype(float)
    values = (slope * np.arange(40) + table)[:, low:]
    rows = len(table)
    problem = np.full(rows, float(slope)), lambda row, x: table[row, x], np.full(rows, low), np.full(rows, 39)
    assert monotone.minimise(*problem).tolist() == (low + values.argmin(axis=1)).tolist()
    found = monotone.at_most(np.full(rows, float(ceiling)), *problem, most=1000)
    assert sorted(zip(*found, strict=True)) == [(row, low + x) for row, x in np.argwhere(values <= ceiling)]
    first = monotone.first_true(lambda row, x: table[row, x] <= ceiling, *problem[2:])
    assert first.tolist() == (low + (table[:, low:] > ceiling).sum(axis=1)).tolist()
