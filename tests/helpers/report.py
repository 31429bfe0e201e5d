"""Small results for the tests of the outputs, each solved once in a test process."""

import functools

import repairplan

AWKWARD = ("<b>bold</b>", "</script><!--", "%{x} {{7*7}}", "$a$ &amp; b", "=1+1", "007")
TITLE = "</title><i>План</i> & $x$"


def awkward_instance():
    """Return data with all six sections, where everything that has a name has an awkward one."""
    first, second = AWKWARD[:2]
    types = [{"name": name, "repair_hours": 2, "cost": 5} for name in AWKWARD]
    norms = {"count": 40, "current_repair_km": 900, "capital_repair_km": 20_000, "write_off_km": 50_000}
    item = {"installed": 20, "repair_hours": 8, "channels": 2, "unit_cost": 50}
    item |= {"holding_cost_per_year": 10, "shortage_cost_per_year": 300}
    jobs = {"field_repair_hours": 20, "centre_repair_hours": 10, "field_repair_cost": 1, "centre_repair_cost": 2}
    return {
        "name": TITLE,
        "demand": {
            "duration_days": 10,
            "advance_km_per_day": 50,
            "road_factor": 0.5,  # unusual, so there is a warning
            "equipment": [{"name": name, **norms} for name in AWKWARD],
        },
        "attrition": {
            "mission_hours": 24,
            "equipment": [{"name": n, "count": 40, "mttf_hours": 300, "loss_rate_per_hour": 0.002} for n in AWKWARD],
        },
        "exchange_fund": {
            "min_availability": 0.95,
            "budget": 5_000,
            "items": [{"name": name, "rate_from": name, **item} for name in AWKWARD],
        },
        "departments": {
            "cycle_hours": 24,
            "target_probability": 0.9,
            "types": types,
            "fleets": [{"type": name, "count": 60, "mtbf_hours": 300} for name in AWKWARD],
        },
        "service": {
            "horizon_days": 30,
            "transport_kmh": 40,
            "transport_cost_per_km": 0.01,
            "min_readiness": 0.88,
            "budget": 900,
            "fallback": {"turnaround_hours": 100, "repair_cost": 4},
            "equipment": [{"name": second, "mtbf_hours": 400, **jobs}],
            "fleets": [{"unit": name, "equipment": second, "count": 10} for name in AWKWARD],
            "centres": [
                {
                    "name": first,
                    "channels": 1,
                    "max_brigades": 4,
                    "brigade_cost_per_day": 2,
                    "alpha": 0.3,
                    "zone_km": 130,
                }
            ],
            "routes": [{"unit": n, "centre": first, "distance_km": 30 * at} for at, n in enumerate(AWKWARD, 1)],
        },
        "allocation": {
            "cycle_hours": 24,
            "target_probability": 0.9,
            "types": types,
            "sites": [{"name": name, "echelon": 1 + at % 3} for at, name in enumerate(AWKWARD)],
            "fleets": [{"unit": name, "type": name, "count": 60, "mtbf_hours": 300} for name in AWKWARD],
            "routes": [{"unit": name, "site": name, "evacuation_hours": 1} for name in AWKWARD],
        },
    }


@functools.cache
def awkward():
    """Every section has a plan, and each plan is simulated."""
    return repairplan.simulate(awkward_instance(), time_limit=None, histories=8, workers=1)


@functools.cache
def infeasible():
    """Every target is out of reach."""
    changes = {
        "exchange_fund.budget": 0,
        "exchange_fund.min_availability": 0.99,
        "departments.target_probability": 0.999999,
        "service.min_readiness": 0.9999,
        "allocation.target_probability": 0.999999,
    }
    return repairplan.solve(repairplan.Instance.from_dict(awkward_instance()).vary(changes), time_limit=None)


def timed_out():
    """No search found anything, and the run is not recorded."""
    stopped = {"status": "timeout", "reason": "No plan was found in time.", "stopped": "time_limit"}
    searches = {name: part for name, part in awkward().sections().items() if hasattr(part, "status")}
    return repairplan.Result(**{name: type(part)(**stopped) for name, part in searches.items()})


@functools.cache
def many_items(count):
    """A fund whose items cost more the later they come."""
    item = {"installed": 30, "mtbf_hours": 2_000, "repair_hours": 40, "channels": 2, "shortage_cost_per_year": 50_000}
    items = [{"name": f"part {at}", "holding_cost_per_year": 100 + at, **item} for at in range(count)]
    return repairplan.solve({"exchange_fund": {"items": items}}, time_limit=None)
