import pytest

from repairplan.optim.fund import search


@pytest.fixture
def no_curve(monkeypatch):
    """Leave out the curve, which takes most of a small fund's time."""
    monkeypatch.setattr(search, "efficient_plans", lambda *args: [])
