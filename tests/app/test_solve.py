"""Solving whole instances inside a host program."""

import io
import json
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import openpyxl
import pytest
from helpers.shipped import NAMES, solved

import repairplan
from repairplan import InputError

GUEST = """
import logging, random, signal, sys, warnings
import numpy as np
import repairplan

def state():
    root = logging.getLogger()
    streams = sys.stdout, sys.stderr, signal.getsignal(signal.SIGINT)
    return random.getstate(), np.random.get_state()[1].tolist(), np.geterr(), root.level, root.handlers[:], streams

sys.addaudithook(lambda event, arguments: event == "socket.connect" and sys.exit("it used the network"))
before = state()
assert repairplan.solve(repairplan.example("brigade"), time_limit=None).status == "feasible"
assert state() == before
"""


def both():
    return repairplan.example("morozov").to_dict() | repairplan.example("kaptyukh").to_dict()


@pytest.mark.parametrize("name", NAMES)
def test_a_shipped_instance_has_a_plan_that_saves_and_loads_whole(name, tmp_path):
    result = solved(name)
    assert result.status in ("optimal", "feasible")
    result.save(tmp_path / "result.json")
    again = repairplan.load_result(tmp_path / "result.json")
    assert again == result == pickle.loads(pickle.dumps(result))
    assert (str(again), again.run.instance) == (str(result), repairplan.example(name))
    assert {"repairplan", "numpy", "pyomo"} <= again.run.versions.keys()


def test_the_library_is_a_good_guest():
    ended = subprocess.run([sys.executable, "-c", GUEST], capture_output=True, text=True)
    assert (ended.returncode, ended.stdout, ended.stderr) == (0, "", "")


def test_one_infeasible_section_does_not_stop_the_others():
    data = both()
    data["exchange_fund"]["budget"] = 1
    result = repairplan.solve(data)
    assert (result.exchange_fund.status, result.departments.status, result.status) == (
        "infeasible",
        "optimal",
        "infeasible",
    )


def test_threads_get_the_same_result():
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(repairplan.solve, [both()] * 3)) == [repairplan.solve(both())] * 3


def interrupt(step):
    raise KeyboardInterrupt


@pytest.mark.parametrize("progress", [lambda step: True, interrupt])
def test_cancelling_keeps_the_best_plan_and_skips_later_searches(progress):
    result = repairplan.solve(repairplan.example("brigade"), progress=progress)
    assert result.demand.total > 0
    assert (result.support.status, result.support.stopped) == ("feasible", "cancelled")
    later = result.exchange_fund, result.departments, result.service, result.allocation
    assert {section.status for section in later} == {"timeout"}
    assert "cancelled" in str(result)
    assert result._repr_html_()


def test_a_path_in_place_of_an_instance_says_what_to_do():
    with pytest.raises(InputError, match=r"repairplan\.load"):
        repairplan.solve("plan.toml")


def test_tables_convert_to_pandas_or_say_what_to_install(monkeypatch):
    result = solved("kaptyukh")
    assert result.to_pandas()["departments.types"]["departments"].sum() == 8
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(repairplan.MissingExtraError, match="pip install"):
        result.departments.to_pandas()


def test_printed_json_loads_too(tmp_path):
    (tmp_path / "result.json").write_text(json.dumps(solved("kaptyukh").to_dict()), encoding="utf-16")
    assert repairplan.load_result(tmp_path / "result.json").departments == solved("kaptyukh").departments


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"format": 2}, "Upgrade"),
        ({"departments": {"status": "fine"}}, "departments.status"),
        ({"run": {"instance": {}, "seed": 0, "time_limit": None, "versions": {}}}, "run.instance"),
        ({"derived_rates": 5}, "derived_rates"),
    ],
)
def test_a_damaged_result_is_an_input_error(tmp_path, changes, words):
    (tmp_path / "result.json").write_text(json.dumps(solved("kaptyukh").to_dict() | changes))
    with pytest.raises(InputError, match=words):
        repairplan.load_result(tmp_path / "result.json")


def test_a_failed_save_leaves_the_old_file_and_no_litter(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    (tmp_path / "result.json").write_text("old")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(InputError, match="No space left"):
        solved("kaptyukh").save(tmp_path / "result.json")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("result.json", "old")]


def test_a_result_goes_to_file_objects_and_comes_back(tmp_path):
    result, data, text, book = solved("kaptyukh"), io.BytesIO(), io.StringIO(), io.BytesIO()
    result.save(data, kind="json")
    result.save(text, kind=".JSON")
    result.save(book, kind="xlsx")
    assert openpyxl.load_workbook(book).sheetnames[0] == "Brief"
    with (tmp_path / "named.json").open("wb") as file:
        result.save(file)
    assert (tmp_path / "named.json").read_bytes() == data.getvalue() == text.getvalue().encode()
    sources = (
        data.getvalue(),
        text.getvalue().encode("utf-16"),
        io.BytesIO(data.getvalue()),
        io.StringIO(text.getvalue()),
    )
    assert all(repairplan.load_result(source) == result for source in sources)
    assert repairplan.load_result(result.to_dict()).to_dict() == result.to_dict()


@pytest.mark.parametrize(
    ("destination", "kind", "words"),
    [
        (io.BytesIO(), None, 'kind="html"'),
        (io.BytesIO(), "pdf", 'kind="html"'),
        (io.StringIO(), "xlsx", "binary mode"),
        ("plan.json", "html", "does not match"),
        (5, "json", "open for writing"),
    ],
)
def test_a_bad_destination_says_what_to_give(destination, kind, words):
    with pytest.raises(InputError, match=words):
        solved("kaptyukh").save(destination, kind=kind)


@pytest.mark.parametrize("source", [b"", b"PK\x03\x04\xff", b"[1]", {"format": 1}, 5])
def test_what_is_no_result_is_an_input_error(source):
    with pytest.raises(InputError):
        repairplan.load_result(source)


def test_the_json_has_the_status_the_headlines_and_each_warnings_kind():
    data = both() | repairplan.example("bubnov").vary({"road_factor": 0.5}).to_dict()
    data["exchange_fund"]["budget"] = 1
    result = repairplan.solve(data)
    printed = json.loads(json.dumps(result.to_dict()))
    assert printed["status"] == "infeasible"
    assert printed["headlines"]["departments"] == result.departments.headline()
    assert [f"{notice['section']}: {notice['message']}" for notice in printed["notices"]] == printed["warnings"]
    assert printed["notices"][0]["kind"] == "unusual_input"
