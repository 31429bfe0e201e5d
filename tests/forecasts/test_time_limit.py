"""A forecast ends within its time limit, or says early that it cannot."""

import itertools
import json
import math
from types import SimpleNamespace

import numpy as np
import pytest
from helpers.command import command
from scipy import stats

import repairplan
from repairplan.models.numerics import pace


@pytest.mark.parametrize(("example", "section"), [("bubnov", "demand"), ("semenenko", "attrition")])
def test_a_forecast_that_cannot_end_in_time_says_so_at_once(example, section, monkeypatch, tmp_path):
    data = repairplan.example(example).to_dict()
    data[section]["equipment"] = [data[section]["equipment"][0] | {"name": f"make {i}"} for i in range(300)]
    (file := tmp_path / "plan.json").write_text(json.dumps(data), encoding="utf-8")
    clock = itertools.count(step=0.1)  # so each make takes a tenth of a second
    monkeypatch.setattr(pace, "time", SimpleNamespace(monotonic=clock.__next__))
    code, out, err = command("solve", file, "--time-limit", 5)
    assert (code, out) == (4, "")
    assert f"{section} needs about" in err
    assert next(clock) < 1.5
    assert command("solve", file, "--time-limit", 500).code == 0


def test_huge_repair_funds_are_added_without_a_long_convolution(monkeypatch):
    monkeypatch.setattr(np, "convolve", lambda *_: pytest.fail("this takes many seconds"))
    rows = [{"name": f"make {i}", "count": 10_000_000, "mttf_hours": 100} for i in range(3)]
    result = repairplan.forecast_attrition(repairplan.Attrition(mission_hours=50, equipment=rows))
    assert result.repair_fund_p90 == stats.binom.ppf(0.9, 30_000_000, -math.expm1(-0.5))
