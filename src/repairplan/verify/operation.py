"""Follows any plan through an operation, here, on the local cores or on a cluster."""

from __future__ import annotations

from collections.abc import Mapping
from concurrent.futures import Executor
from typing import Any

from repairplan.models.errors import InputError, quoted
from repairplan.models.numerics.simulation import Assumptions
from repairplan.models.schema.keys import is_whole
from repairplan.models.support.build import build_network
from repairplan.models.support.inputs import Support
from repairplan.models.support.network import Network, Plan
from repairplan.models.support.operation.assess import COURSE_ERROR, assess, describe
from repairplan.models.support.operation.build import build_operation
from repairplan.models.support.operation.histories import MOST_DAYS_KEPT, CourseRunner
from repairplan.models.support.operation.result import Assessment
from repairplan.models.support.records import NetworkPoint
from repairplan.models.support.result import SupportResult
from repairplan.optim.control import Control, ProgressCallback, check_seed
from repairplan.parallel import Pool
from repairplan.verify.support import plan_of


def assess_operation(
    support: Support,
    plan: SupportResult | NetworkPoint | None = None,
    *,
    seed: int = 0,
    histories: int | None = None,
    compare_policies: bool = True,
    assumptions: Assumptions | Mapping[str, Any] | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    scheduler: str | None = None,
    progress: ProgressCallback | None = None,
) -> Assessment:
    """Follow a plan through the section's ``phases``, under the policies that the section switches on.

    Parameters
    ----------
    plan
        A result, or a point of its front, for the same network; by default what is held and staffed today.
    seed
        The same seed gives every plan the same luck, wherever the histories run.
    histories
        By default, enough to bring each day's readiness within 0.005 of its expectation.
    compare_policies
        Also find what each policy adds, alone and together, which takes about twice as long again.
    assumptions, workers, executor, scheduler, progress
        As for ``simulate``. A run that is cancelled gives what it has seen so far.

    Raises
    ------
    InputError
        If an argument is invalid, the section has no phases, or the plan is for another network.

    Examples
    --------
    >>> import repairplan
    >>> fight = dict(name="fight", duration_days=3, loss_rate_per_hour=0.004)
    >>> tanks, engine = dict(unit="A", equipment="tank", count=30), dict(name="engine", mtbf_hours="inf")
    >>> support = repairplan.Support(fleets=[tanks], items=[engine], phases=[fight])
    >>> round(assess_operation(support, compare_policies=False).course[-1].readiness, 2)  # exp(-0.004 * 72)
    0.75
    """
    if not isinstance(support, Support) or not support.phases:
        raise InputError("this needs a support section with the table phases, such as instance.support.")
    network = build_network(support)
    operation, arrays, seed = build_operation(support, network), _arrays(network, plan), check_seed(seed)
    most = MOST_DAYS_KEPT // len(operation.targets)
    if histories is not None and not is_whole(histories, 2, most):
        raise InputError(f"{quoted(histories)} is not a number of histories. For this operation, use 2 to {most:,}.")
    assumed = Assumptions.from_dict({} if assumptions is None else assumptions)  # type: ignore[arg-type]
    control = Control("support", progress=progress)
    runs = _RisingFraction(control, 6 if compare_policies else 1)
    with Pool(workers, executor, scheduler) as pool:
        runner = CourseRunner(runs.should_stop, pool.map, assumed)
        if histories is None:
            seen = runner.to_precision(operation, arrays, seed, COURSE_ERROR)
        else:
            seen = runner.run(operation, arrays, seed, range(histories))
        assessment = assess(operation, arrays, seed, runner, seen) if compare_policies else describe(operation, seen)
    return assessment.model_copy(update={"warnings": (*assessment.warnings, *control.notices())})


def _arrays(network: Network, plan: SupportResult | NetworkPoint | None) -> Plan:
    if plan is None:
        return network.today
    if not isinstance(plan, SupportResult | NetworkPoint) or plan.annual_cost is None:
        raise InputError("this is no plan. Give result.support where it has one, a point of its front, or None.")
    try:
        return plan_of(network, plan)
    except (KeyError, ValueError) as error:
        raise InputError("the plan is for another network. Keep its sites, items, repairs and shops.") from error


class _RisingFraction:
    """Reports the progress of about so many runs as one rising fraction."""

    def __init__(self, control: Control, count: int) -> None:
        self._control, self._count = control, count
        self._ended, self._done = 0, 0.0

    def should_stop(self, done: float) -> bool:
        self._ended += done < self._done
        self._done = done
        fraction = (self._ended + done) / (self._count + 1)  # a pilot comes first
        return self._control.should_stop(fraction, "simulating the operation")
