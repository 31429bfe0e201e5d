"""Solves every section of an instance."""

from __future__ import annotations

import platform
import sys
from collections.abc import Mapping
from typing import Any

from repairplan import __version__
from repairplan.models.errors import InputError
from repairplan.models.instance import Instance, annotated
from repairplan.models.results.records import Optimised, Status, finite_or_none
from repairplan.models.sections import SECTIONS, imported
from repairplan.optim.control import (
    CANCELLED_REASON,
    DEFAULT_TIME_LIMIT,
    ProgressCallback,
    check_seed,
    check_time_limit,
    reporting_compilation,
)
from repairplan.result import Result, Run

_NUMERICAL_LIBRARIES = ("numpy", "scipy", "numba", "pymoo", "pyomo", "highspy")


def solve(
    instance: Instance | Mapping[str, Any],
    *,
    seed: int = 0,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    progress: ProgressCallback | None = None,
) -> Result:
    """Solve every section that the instance has. An infeasible section does not stop the others.

    Parameters
    ----------
    instance
        From ``load``, or plain data shaped like a file.
    seed
        The same instance and seed give the same result, unless a search is cut short.
    time_limit
        Seconds for each section; None for no limit.
    progress
        Called now and then with a ``Progress``. Returning True cancels, as Ctrl-C does: the current section keeps
        its best plan so far, and later searches end as ``timeout``.

    Raises
    ------
    InputError
        If an argument is invalid. A target that cannot be met is a status, not an error.
    RepairplanError
        If a forecast is too large for the time limit.
    """
    instance = as_instance(instance)
    seed, limit = check_seed(seed), check_time_limit(time_limit)
    results: dict[str, Any] = {}
    cancelled = False
    for name, inputs in instance.sections().items():
        section = SECTIONS[name]
        is_search = "progress" in section.options
        try:
            if not (cancelled and is_search):
                with reporting_compilation(name, progress) as report:
                    options = {"seed": seed, "time_limit": limit, "progress": report}
                    results[name] = imported(section.solver)(inputs, **{key: options[key] for key in section.options})
        except KeyboardInterrupt:
            if not is_search:
                raise
        if name not in results:
            results[name] = imported(section.result)(
                status=Status.TIMEOUT, reason=CANCELLED_REASON, stopped="cancelled"
            )
        cancelled = isinstance(results[name], Optimised) and results[name].stopped == "cancelled"
    results = {name: annotated(instance, name, result) for name, result in results.items()}
    run = Run(instance, seed, finite_or_none(limit), _versions())
    return Result(**results, derived_rates=instance.derived_rates, run=run)


def as_instance(instance: Any) -> Instance:
    """Return an instance as it is, and validate plain data."""
    if not isinstance(instance, Instance | Mapping):
        kind = type(instance).__name__
        raise InputError(f"expected an Instance or a dict, but got a {kind}. Read a file with repairplan.load first.")
    return instance if isinstance(instance, Instance) else Instance.from_dict(instance)


def _versions() -> dict[str, str]:
    from importlib import metadata

    versions = {"repairplan": __version__, "python": platform.python_version()}
    for name in _NUMERICAL_LIBRARIES:
        try:
            versions[name] = getattr(sys.modules.get(name), "__version__", None) or metadata.version(name)
        except metadata.PackageNotFoundError:  # a frozen host program may ship no metadata
            continue
    return versions
