"""What every input schema does with bad data."""

import pickle

import numpy as np
import pytest
from helpers.files import ROWS, changed, fund

from repairplan.models.errors import InputError
from repairplan.models.instance import Instance


def refusal(data):
    with pytest.raises(InputError) as caught:
        Instance.from_dict(data)
    return caught.value


def test_every_fault_is_listed_at_once_with_its_table_row_key_and_nearest_name():
    types = [{"name": "wheeled", "repair_hours": -6}, {"name": "wheeled", "repair_hours": 1, "repair_days": 1}]
    fleets = [{"type": "weeled", "count": 1.5, "mtbf_hour": 300}]
    error = refusal({"departments": {"cycle_days": "one", "target_probability": 95, "types": types, "fleets": fleets}})
    assert sorted(str(fault).removeprefix("departments.") for fault in error.faults) == [
        "cycle_days: 'one' is not a number. Write a plain number, such as 12.5.",
        "fleets, row 1, key count: 1.5 is not a whole number. Round it.",
        "fleets, row 1, key mtbf_hour: unknown key. Did you mean 'mtbf_hours'?",
        "fleets, row 1, key type: 'weeled' is not in the table types. Did you mean 'wheeled'?",
        "target_probability: 95 is too large. Use at most 1. A share or probability is written like 0.95.",
        "types, row 1 (wheeled), key repair_hours: -6 is too small. Use at least 0.",
        "types, row 2 (wheeled), key name: 'wheeled' is a duplicate of row 1. Rename or remove one of them.",
        "types, row 2 (wheeled), key repair_days: repair_hours is given too. Keep one of the two.",
    ]


def test_the_one_bad_row_in_ten_thousand_is_found():
    rows = [[f"item {index}", *ROWS[0][1:]] for index in range(10_000)]
    rows[7_777][3] = -1
    [fault] = refusal(fund(rows)).faults
    assert (fault.path, fault.row_name) == (("exchange_fund", "items", 7_777, "repair_hours"), "item 7777")


@pytest.mark.parametrize("value", [True, "40", float("nan"), float("inf"), 10**400, 10**8, [40]], ids=range(7))
def test_a_count_is_a_whole_number_within_its_limit(value):
    [fault] = refusal(fund(changed(installed=value))).faults
    assert fault.path[-1] == "installed"


def test_numpy_scalars_are_numbers():
    data = fund(changed(installed=np.int64(40), repair_hours=np.float32(60)))
    assert Instance.from_dict(data).to_dict() == fund()


def test_rows_that_can_be_read_only_once_are_refused_rather_than_half_checked():
    rows = iter(fund([ROWS[0], ROWS[0]])["exchange_fund"]["items"])
    assert "a list of rows" in str(refusal({"exchange_fund": {"items": rows}}))


def test_an_input_error_crosses_between_processes_whole():
    error = refusal(fund(changed(installed=-1)))
    assert pickle.loads(pickle.dumps(error)).faults == error.faults
