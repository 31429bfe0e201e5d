"""Shortens a first run: a second process compiles the kernels that come later, while this one works on the first.

Numba compiles for the types of the arguments, so the other process *rehearses* each kernel on a tiny input, which has
the same types as any other. The code reaches this process through the cache on disk. Only the command uses this.
"""

from __future__ import annotations

import contextlib
import gc
import signal
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from repairplan.models.instance import Instance
from repairplan.models.numerics.jit import Kernel
from repairplan.models.service.inputs import Service
from repairplan.models.support.inputs import Support

_POLICY = {"centre": {"alpha": 0.5, "brigades": 1, "zone_km": 1}}


class Rehearsal(NamedTuple):
    """A kernel, and a function that calls it compiled."""

    kernel: Kernel[..., Any]
    run: Callable[[], None]


@contextlib.contextmanager
def compiling_ahead(instance: Instance) -> Iterator[None]:
    """Within the block, compile on a spare core what solving the instance will need. If that fails, nothing is lost."""
    lacking = [each for each in rehearsals(instance) if each.kernel.cache.can_save and not each.kernel.cache.has_code]
    with contextlib.ExitStack() as cleanup:
        if lacking:
            with contextlib.suppress(OSError, RuntimeError, ValueError):  # no more processes, or not the main thread
                _hand_over(lacking, cleanup)
        yield


def rehearsals(instance: Instance) -> Iterator[Rehearsal]:
    """Yield the slow kernels in the order of need, but for those that the first search needs at once."""
    if instance.support is not None:
        from repairplan.models.support.simulation.loop import FOLLOW

        yield Rehearsal(FOLLOW, _simulate_support)
    if instance.service is not None:
        from repairplan.models.service import events, queues

        if instance.support is not None and instance.service.method == "queueing":
            yield Rehearsal(queues.integrate, _score_service)
        yield Rehearsal(events.history, _simulate_service)


def _hand_over(lacking: list[Rehearsal], cleanup: contextlib.ExitStack) -> None:
    from repairplan.parallel import one_process, process_count

    if process_count() == 1:
        return
    process = cleanup.enter_context(one_process())
    with _deaf_to_ctrl_c():  # the process starts here and inherits this, or Ctrl-C would break its imports aloud
        process.submit(gc.disable)  # Numba makes millions of objects, and the process is short-lived
    for kernel, run in lacking:
        kernel.cache.wait_for_code = process.submit(run).exception
        cleanup.callback(setattr, kernel.cache, "wait_for_code", None)


@contextlib.contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def _simulate_support() -> None:
    from repairplan.models.support.build import build_network
    from repairplan.models.support.simulation.long_run import LongRun
    from repairplan.models.support.simulation.loop import FOLLOW

    fleet = {"unit": "unit", "equipment": "make", "count": 1}
    item = {"name": "item", "mtbf_hours": 10, "unit_cost": 1, "purchase_hours": 1}
    network = build_network(Support.model_validate({"fleets": [fleet], "items": [item]}))
    _ = FOLLOW.compiled
    LongRun(network, network.today, hours=1.0).run(0, range(1))


def _score_service() -> None:
    from repairplan.models.service import queues
    from repairplan.models.service.evaluator import ServiceEvaluator
    from repairplan.models.service.policy import Policies

    service = _tiny_service()
    _ = queues.integrate.compiled
    ServiceEvaluator(service)(Policies.of(service, [_POLICY]))


def _simulate_service() -> None:
    from repairplan.models.service.simulator import service_histories

    service_histories(_tiny_service(), _POLICY, range(1))


def _tiny_service() -> Service:
    repairs = {"field_repair_hours": 1, "centre_repair_hours": 1, "field_repair_cost": 1, "centre_repair_cost": 1}
    return Service.model_validate(
        {
            "horizon_days": 1,
            "transport_kmh": 1,
            "transport_cost_per_km": 1,
            "equipment": [{"name": "make", "mtbf_hours": 10, **repairs}],
            "fleets": [{"unit": "unit", "equipment": "make", "count": 1}],
            "centres": [{"name": "centre", "channels": 1, "max_brigades": 1}],
            "routes": [{"unit": "unit", "centre": "centre", "distance_km": 1}],
        }
    )
