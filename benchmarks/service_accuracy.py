"""Both service evaluators against simulation, over random instances and policies, with front points among them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from harness import Row
from service_instances import REGIMES, long_and_short, random_case, region

from repairplan import Service, evaluate_service, optimise_service
from repairplan.models.service.simulator import Histories, service_histories

FIRST_SEED = 2000  # the evaluator was developed on lower ones
CASES_PER_REGIME = 20
_HARD_SEARCHES = 12
_PILOT = 30
_MOST_JOBS = 1e7


def rows() -> Iterator[Row]:
    yield from _evaluators()
    yield _recommendations()


def _recommendations() -> Row:
    """Hold what the search recommends, where the equations are weakest, against a simulation of its own."""
    errors, raw_errors, missed, corrected, sizes = [], [], 0, 0, []
    for seed in range(FIRST_SEED, FIRST_SEED + _HARD_SEARCHES):
        service = long_and_short(seed)
        result = optimise_service(service, seed=seed, time_limit=None)
        truth = _truth(service, result.recommended).readiness
        errors.append(abs(result.recommended.readiness - truth.mean()))
        raw_errors.append(abs(result.evaluation.readiness - truth.mean()))
        missed += truth.mean() < service.min_readiness
        corrected += result.method == "simulated"
        sizes.append(len(result.front))
    measured = (
        f"worst error {max(errors):.4f} ({max(raw_errors):.4f} by the equations); {missed} under the target; "
        f"{corrected} chosen by simulation; fronts of {min(sizes)} policies or more"
    )
    return Row(f"recommended policy where long jobs block short ones ({len(errors)})", "simulation", measured)


def _evaluators() -> Iterator[Row]:
    groups = {regime: [random_case(FIRST_SEED + n, regime) for n in range(CASES_PER_REGIME)] for regime in REGIMES}
    groups["long jobs block short ones"] = [
        (long_and_short(FIRST_SEED + n), {"centre": {"alpha": 0.1, "brigades": 1}}) for n in range(CASES_PER_REGIME)
    ]
    groups["front points"] = list(_front_points())
    errors = {name: np.array([_errors(*case) for case in cases]) for name, cases in groups.items()}
    for name, table in (errors | {"all": np.vstack(list(errors.values()))}).items():
        missed = (table[:, 0] > 0.005) | (table[:, 1] > 0.01)
        flagged = table[:, 4] > 0
        measured = (
            f"`queueing` {_spread(table[:, :2])}; `published` {_spread(table[:, 2:4])}; {missed.sum()} out of "
            f"tolerance, {(missed & ~flagged).sum()} of them with no warning; {flagged.sum()} warned of"
        )
        work = f"service error, median / worst: {name} ({len(table)})"
        yield Row(work, "simulation", measured)


def _spread(errors: np.ndarray) -> str:
    median, worst = np.median(errors, axis=0), errors.max(axis=0)
    return f"{median[0]:.4f} / {worst[0]:.4f} and {median[1]:.2%} / {worst[1]:.2%}"


def _front_points() -> Iterator[tuple[Service, Any]]:
    """Yield the recommended policy and three more from each of ten fronts."""
    regimes = (
        "ordinary",
        "unlike repair times",
        "overload",
        "repairs of weeks",
        "20 machines",
        "large pulses",
        "calendar",
    )
    services = [random_case(FIRST_SEED, regime)[0] for regime in regimes]
    for service in [*services, region(FIRST_SEED, 1, 6), region(FIRST_SEED, 2, 10), region(FIRST_SEED, 3, 30)]:
        result = optimise_service(service, time_limit=None)
        yield service, result.recommended
        yield from ((service, result.front[int(share * len(result.front))]) for share in (0.3, 0.7, 0.95))


def _truth(service: Service, policy: Any) -> Histories:
    """Simulate a policy, aiming at a standard error of a tenth of the tolerance."""
    pilot = service_histories(service, policy, range(_PILOT), seed=1)
    wanted = max(pilot.readiness.std() / 0.0005, pilot.cost.std() / pilot.cost.mean() / 0.001) ** 2
    histories = int(min(wanted, _MOST_JOBS / pilot.jobs.mean(), 8000))
    return service_histories(service, policy, range(max(_PILOT, histories)))


def _errors(service: Service, policy: Any) -> list[float]:
    """Return each method's error in readiness and cost, and whether ``queueing`` warned of its accuracy."""
    truth = _truth(service, policy)
    scored = [evaluate_service(service, policy, method=method) for method in ("queueing", "published")]
    errors = [(one.readiness - truth.readiness.mean(), one.cost / truth.cost.mean() - 1) for one in scored]
    return [*np.abs(errors).ravel(), any(notice.kind == "accuracy" for notice in scored[0].warnings)]
