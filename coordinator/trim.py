"""The trim: inside a period, sellers take up what the feeder's meter shows to be missing.

Rules:
1. In a period's first step, each seller moves towards its schedule.
2. Before each later step, whoever reads the meter calls for a change of total output. The change
   removes the last step's error, and spreads the period's error so far over the steps that remain.
3. Each seller has told the others its *reach*: what it can do in one step, and at what cost.
4. Holding the same call and reaches, all work out the same least-cost shares, and take their own.
5. With no call, a seller moves back towards its schedule.
"""

from collections.abc import Sequence
from typing import NamedTuple

from coordinator.sharing import Cost, share_at_least_cost

STEP_S = 30


class Reach(NamedTuple):
    output_kw: float
    cost: Cost


def called_change_kw(errors_kw: Sequence[float], steps_a_period: int) -> float:
    """`errors_kw` are the feeder less its reference, in each step of this period so far."""
    return errors_kw[-1] + sum(errors_kw) / (steps_a_period - len(errors_kw))


def trimmed_outputs_kw(reaches: Sequence[Reach], change_kw: float) -> list[float]:
    total_kw = sum([reach.output_kw for reach in reaches]) + change_kw
    return share_at_least_cost([reach.cost for reach in reaches], total_kw)
