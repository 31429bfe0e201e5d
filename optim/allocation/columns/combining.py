"""Picks one option for each trade of a site: a multiple-choice knapsack in the site's places and its risk."""

from __future__ import annotations

import numpy as np

from repairplan.models.numerics.jit import Floats, Ints, Kernel

_RISK_STEPS = 64
_MOST_NODES = 2000


def _best_combination(
    starts: Ints, staff: Ints, gain: Floats, risk: Floats, charge: Floats
) -> tuple[float, float, Ints]:
    """Maximise Σ gain − charge[Σ staff], subject to Σ risk ≤ 1 and Σ staff < charge.size.

    Options ``starts[h]`` to ``starts[h + 1]`` of ``staff``, ``gain`` and ``risk`` belong to trade h. A dynamic
    programme with the risks rounded down gives ``best[h, places used, risk left]``, the most that trades h and later
    can add. It guides and prunes a depth-first search with the true risks.

    Returns
    -------
    The best value found (−inf if none), a bound on the best there is, and the option of each trade.
    """
    trades, places = starts.size - 1, charge.size
    best = np.full((trades + 1, places, _RISK_STEPS + 1), -np.inf)
    for used in range(places):
        for left in range(_RISK_STEPS + 1):
            best[trades, used, left] = -charge[used]
    for trade in range(trades - 1, -1, -1):
        rival = starts[trade]
        for option in range(starts[trade], starts[trade + 1]):
            no_safer = rival < option and staff[rival] == staff[option] and risk[rival] <= risk[option]
            if no_safer and gain[rival] >= gain[option]:
                continue
            rival = option
            steps = int(risk[option] * _RISK_STEPS)
            for used in range(places - staff[option]):
                row, later = best[trade, used], best[trade + 1, used + staff[option]]
                for left in range(steps, _RISK_STEPS + 1):
                    row[left] = max(row[left], gain[option] + later[left - steps])

    chosen, path = np.zeros(trades, np.int64), np.zeros(trades, np.int64)
    used_before, gain_before, risk_before = np.zeros(trades, np.int64), np.zeros(trades), np.zeros(trades)
    promise = np.empty(gain.size)
    value, trade, entering = -np.inf, 0, True
    for _ in range(_MOST_NODES):
        pick, most = -1, value
        for option in range(starts[trade], starts[trade + 1]):
            if entering:
                used, spare = used_before[trade] + staff[option], 1.0 - risk_before[trade] - risk[option]
                promise[option] = -np.inf
                if used < places and spare >= 0:
                    rest = best[trade + 1, used, int(spare * _RISK_STEPS)]
                    promise[option] = gain_before[trade] + gain[option] + rest
            if promise[option] > most:
                pick, most = option, promise[option]
        entering = False
        if pick < 0:
            trade -= 1
            if trade < 0:
                return value, value, chosen
            continue
        path[trade], promise[pick] = pick, -np.inf
        if trade == trades - 1:
            value, chosen = most, path.copy()
        else:
            used_before[trade + 1] = used_before[trade] + staff[pick]
            gain_before[trade + 1] = gain_before[trade] + gain[pick]
            risk_before[trade + 1] = risk_before[trade] + risk[pick]
            trade, entering = trade + 1, True
    return value, best[0, 0, _RISK_STEPS], chosen


BEST_COMBINATION = Kernel(_best_combination)
