"""Support networks with a plan in place, and operations to put them through."""

import numpy as np
from helpers.networks import random_network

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
