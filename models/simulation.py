"""What the simulators share: the assumptions that they can break, and confidence intervals."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from repairplan.models.errors import Fault
from repairplan.models.keys import Positive, key
from repairplan.models.results import Record
from repairplan.models.schema import Schema


class Assumptions(Schema):
    """The laws that a simulation draws from. The defaults are the models' own; every mean stays the same."""

    repair_law: Literal["exponential", "lognormal", "fixed"] = key("The law of repair times.", "exponential")
    repair_cv: Positive = key("Standard deviation over mean of lognormal repair times.", 1.0)
    life_shape: Positive = key("Weibull shape of lives; 1 is exponential. A repair renews the machine.", 1.0)
    carry_backlog: bool = key("Work left at the end of a cycle stays for the next one.", False)

    def _value_faults(self) -> Iterator[Fault]:
        if not 0.2 <= self.life_shape <= 20:
            yield Fault(("life_shape",), f"{self.life_shape:g} is out of range. Use 0.2 to 20.")
        if self.repair_cv > 10:
            yield Fault(("repair_cv",), f"{self.repair_cv:g} is too large. Use at most 10.")


class Estimate(Record):
    """A simulated mean with its 95% confidence interval, from ``low`` to ``high``."""

    mean: float
    low: float
    high: float

    @classmethod
    def of(cls, samples: ArrayLike) -> Estimate:
        """Estimate from two or more independent samples, by Student's t."""
        from scipy.special import stdtrit

        values = np.asarray(samples, dtype=float)
        mean = float(values.mean())
        half = float(stdtrit(values.size - 1, 0.975) * values.std(ddof=1) / math.sqrt(values.size))
        return cls(mean=mean, low=mean - half, high=mean + half)


def history_rng(seed: int, *history: int) -> np.random.Generator:
    """Return the random stream of one history. It does not depend on how histories are shared among workers."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=history))
