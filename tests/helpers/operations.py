"""Support networks with a plan in place, and operations to put them through."""

import numpy as np
from helpers.networks import random_network

from repairplan import assess_operation
from repairplan.models.support.build import build_network
from repairplan.models.support.inputs import Support

FIGHT = dict(tempo=2, loss_rate_per_hour=0.0001, repairable_share=0.7)


def network_of(section):
    return build_network(Support.from_dict(section))


def stocked_network(seed, most_held=2, departments=2, **sizes):
    """A random network with all its rows in use, fixed shops, and some spares at every site."""
    section, rng = random_network(seed, **sizes), np.random.default_rng(seed)
    stockable = [item["name"] for item in section["items"] if "unit_cost" in item]
    return section | dict(
        optimise=False,
        repairs=[row | dict(optional=False) for row in section["repairs"]],
        shops=[dict(site=shop["site"], trade=shop["trade"], departments=departments) for shop in section["shops"]],
        stocks=[
            dict(item=item, site=site["name"], held=int(rng.integers(most_held + 1)))
            for item in stockable
            for site in section["sites"]
        ],
    )


def forty_days(target=None):
    """A build-up, a surge, ten more days of it with the first group cut off, and a recovery."""
    return [
        dict(name="build-up", duration_days=10),
        dict(name="surge", duration_days=10, min_readiness=target, **FIGHT),
        dict(name="cut off", duration_days=10, min_readiness=target, cut_site="group 1", **FIGHT),
        dict(name="recovery", duration_days=10),
    ]


def outpost(phases, machines=20, **keys):
    """Trucks whose pumps take 60 days to buy, with the fields of the pump among the keys."""
    pump = dict(name="pump", mtbf_hours=2000, unit_cost=100, purchase_days=60) | keys.pop("pump", {})
    return dict(fleets=[dict(unit="post", equipment="truck", count=machines)], items=[pump], phases=phases) | keys


def assessed(section, histories=4000, **options):
    """Today's plan through the section's phases."""
    options = dict(compare_policies=False, workers=1) | options
    return assess_operation(Support.from_dict(section), histories=histories, **options)
