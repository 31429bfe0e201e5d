"""The three policies do what they say, and neither make nor lose a machine or an item."""

import itertools
from collections import Counter

import numpy as np
import pytest
from helpers.networks import one_shop
from helpers.operations import assessed, outpost, stocked_network
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from repairplan import Support
from repairplan.models.support.build import build_network
from repairplan.models.support.network import NONE
from repairplan.models.support.operation.build import build_operation
from repairplan.models.support.simulation import NetworkSimulator, Orders, machinery, world
from repairplan.models.support.simulation.loop import FOLLOW

EVERY_CHOICE = [Orders(*flags) for flags in itertools.product((False, True), repeat=3)]
CALM = [dict(name="calm", duration_days=4, tempo=0)]
CARRYING = (machinery.ARRIVE, machinery.JOIN_QUEUE, machinery.FINISH, machinery.SHELVE, machinery.DELIVER)


def items_in(state, machines):
    """Count each item on shelves, on the road and in shops, less those missing from machines and assemblies."""
    run, tokens = state.run[0], state.tokens.view(np.ndarray)
    nodes = state.nodes.view(np.ndarray)
    touched = nodes["stamp"] == run.stamp
    assert (nodes["shelf"][touched] >= 0).all()
    counts = np.where(touched, nodes["shelf"], nodes["stock"]).sum(axis=1)
    live = tokens[machines : run.unused]
    np.add.at(counts, live["item_index"][np.isin(live["step"], CARRYING)], 1)
    for item, site in np.argwhere(touched):
        token = nodes["first"][item, site]
        while token != NONE:
            counts[item] -= tokens["step"][token] != machinery.ORDER
            token = tokens["next"][token]
    return counts


def fewest_stripped(state, machines):
    """The fewest machines of each fleet that can bear all its holes."""
    live = state.tokens[machines : state.run[0].unused]
    needed = np.zeros(len(state.fleets))
    for fit, holes in Counter(live.fit[live.step == machinery.HOLE]).items():
        fleet = np.searchsorted(state.fleets.end_fit, fit, side="right")
        needed[fleet] = max(needed[fleet], np.ceil(holes / state.fits[fit].quantity))
    return needed


@settings(max_examples=25)
@given(st.integers(0, 999), st.integers(1, 40), st.sampled_from(["depot", "group 1", "unit 1.1"]), st.integers(0, 2))
def test_machines_and_items_are_conserved_in_every_history(seed, days, cut, departments):
    FOLLOW.compiled  # noqa: B018
    fight = dict(tempo=8, loss_rate_per_hour=0.002, repairable_share=0.7)
    section = stocked_network(seed, departments=departments, groups=2, units=2, items=12, machines=(3, 12)) | dict(
        phases=[dict(name="cut", duration_days=5, cut_site=cut, **fight), dict(name="on", duration_days=days, **fight)],
        down_at_start=[dict(unit="unit 1.1", equipment="truck", count=2)],
        replacements=[dict(count=3, day=3)],
    )
    support = Support.from_dict(section)
    network = build_network(support)
    operation, stockable = build_operation(support, network), network.items.stockable
    for policies in EVERY_CHOICE:
        simulator = NetworkSimulator(network, network.today, operation.scenario, operation.day_ends, policies=policies)
        for history in range(2):
            [counts] = simulator.run(seed, range(history, history + 1)).machines
            assert (counts >= 0).all()
            assert (counts[..., : world.REPLACED].sum(axis=2) == network.fleets.machines).all()
            assert counts[-1, :, world.REPLACED].sum() <= 3
            found = items_in(simulator.world, network.machines)
            assert (found == network.today.stock.sum(axis=1))[stockable].all()
            if policies.cannibalise:
                assert (simulator.world.fleets.stripped == fewest_stripped(simulator.world, network.machines)).all()


def test_cannibalising_leaves_as_many_down_as_the_scarcest_item():
    """Two items fail as Poisson streams and none comes back. The machines down are their sum, or else the greater."""
    items = [dict(name=name, mtbf_hours=40_000, unit_cost=1, purchase_days=99) for name in ("pump", "radio")]
    section = outpost([dict(name="wait", duration_days=10)], machines=500, items=items)
    greater = (1 - stats.poisson.cdf(np.arange(40), 3) ** 2).sum()
    assert assessed(section).course[-1].waiting_for_spare == pytest.approx(6, rel=0.025)
    assert assessed(section | dict(cannibalise=True)).course[-1].waiting_for_spare == pytest.approx(greater, rel=0.025)


def test_a_sister_lends_by_way_of_the_parent_unless_a_link_is_cut():
    sites = [dict(name="depot"), *(dict(name=name, parent="depot", transport_hours=20) for name in ("post", "fort"))]
    stocks = [dict(item="pump", site="fort", held=1)]
    section = outpost(CALM, machines=2, sites=sites, stocks=stocks, down_at_start=[dict(count=2)])
    assert assessed(section, 2).readiness == (0, 0, 0, 0)
    assert assessed(section | dict(borrow=True), 2).readiness == (0, 0.5, 0.5, 0.5)
    for site in ("post", "fort"):
        assert assessed(section | dict(borrow=True, cuts=[dict(phase="calm", site=site)]), 2).readiness == (0, 0, 0, 0)


def test_the_job_that_holds_a_machine_goes_before_those_that_fill_a_shelf():
    down = [dict(item="item 0", count=5), dict(item="item 1", count=1)]
    section = one_shop(10, [(100, 20, 5), (100, 20, 0)], 1, phases=[CALM[0] | dict(duration_days=6)])
    section["down_at_start"] = down

    def back_on(**policy):
        return assessed(section | policy, 2, assumptions=dict(repair_law="fixed")).readiness.index(1) + 1

    assert back_on(prioritise=True) == 2
    assert back_on() > 2


def test_the_gains_are_those_of_switching_each_policy_on():
    section = stocked_network(5, most_held=1, departments=1, items=12)
    section["phases"] = [dict(name="surge", duration_days=15, tempo=4)]
    gains = assessed(section, 500, compare_policies=True).policy_gains
    assert [len(gain.policies) for gain in gains] == [0, 1, 1, 1, 3]
    plain = np.mean(assessed(section, 200).readiness)
    for gain in gains[1:]:
        ordered = assessed(section | dict.fromkeys(gain.policies, True), 200)
        assert ordered.policies == gain.policies
        assert gain.mean_gain.mean == pytest.approx(np.mean(ordered.readiness) - plain)
        assert gain.mean_gain.low > 0
