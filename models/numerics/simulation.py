"""What the simulators share: the assumptions that they can break, and confidence intervals."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from repairplan.models.errors import Fault
from repairplan.models.results.records import Record
from repairplan.models.schema.base import Schema
from repairplan.models.schema.keys import Positive, key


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
        elif self.repair_cv != 1 and self.repair_law != "lognormal":
            yield Fault(("repair_cv",), f"{self.repair_law} repairs have no such choice. Use the lognormal repair_law.")

    def broken(self) -> dict[str, str]:
        """Return what differs from the models' own assumptions, in words, by its key."""
        spread = f" (coefficient of variation {self.repair_cv:g})" if self.repair_law == "lognormal" else ""
        words = {
            "repair_law": f"{self.repair_law} repair times{spread}",
            "life_shape": f"Weibull lives of shape {self.life_shape:g}",
            "carry_backlog": "the backlog carried over",
        }
        usual = Assumptions()
        return {name: text for name, text in words.items() if getattr(self, name) != getattr(usual, name)}


class Laws(NamedTuple):
    """The assumptions as numbers for an event loop.

    Attributes
    ----------
    repair_sigma
        The deviation of a repair time's logarithm: 0 for fixed times, and negative for exponential ones.
    repair_variance
        The variance of a repair time whose mean is 1.
    life_power, life_scale
        A life whose mean is 1 is ``life_scale`` times a standard exponential to the power ``life_power``.
    """

    repair_sigma: float
    repair_variance: float
    life_power: float
    life_scale: float

    @classmethod
    def of(cls, assumptions: Assumptions) -> Laws:
        """Work out the parameters that keep every mean."""
        variance = 0.0 if assumptions.repair_law == "fixed" else assumptions.repair_cv**2
        sigma = -1.0 if assumptions.repair_law == "exponential" else math.sqrt(math.log1p(variance))
        power = 1 / assumptions.life_shape
        return cls(sigma, variance, power, 1 / math.gamma(1 + power))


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
