"""The figures do not depend on where the histories run."""

from concurrent.futures import ThreadPoolExecutor

from helpers.cluster import cluster
from helpers.shipped import solved, solved_studies

import repairplan


def test_serial_local_and_dask_runs_agree_exactly():
    plan = solved_studies()
    assumptions = repairplan.Assumptions(repair_law="lognormal", life_shape=1.5, carry_backlog=True)

    def simulated(**where):
        return repairplan.simulate(plan, seed=3, histories=3, assumptions=assumptions, **where).to_dict()

    serial = simulated(workers=1)
    assert len(serial["simulation"]["sections"]) == 4
    assert simulated(workers=2) == serial
    with ThreadPoolExecutor(3) as executor:
        assert simulated(executor=executor) == serial
    with cluster(2) as address:
        assert simulated(scheduler=address) == serial


def test_the_size_of_a_block_of_histories_changes_nothing(monkeypatch):
    together = repairplan.simulate(solved("pyankov"), histories=9, workers=1)
    monkeypatch.setattr("repairplan.verify.run._BLOCK_WORK", 1)
    assert repairplan.simulate(solved("pyankov"), histories=9, workers=1) == together
