"""The finite-round consensus rule: no leader, no gains, at most `STAGES` x diameter rounds.

Rules:
1. In each stage, an agent samples its surplus on a grid of prices that all agents share.
2. It passes each set of samples that it has not seen before to its neighbours.
3. Holding everyone's samples, it adds them in the roster's order. So all get the same totals, bit
   for bit, and narrow the grid to the same interval without further talk.
4. After the last stage it interpolates across that interval, which balances the market exactly and
   gives every tied step the same accepted share.

A whole range of prices may balance, so the grid closes in on both of that range's edges.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np

from coordinator.curve import Floats, PriceLimits
from coordinator.market import Dispatch, Market, Outcome, Participant, neighbours_of
from coordinator.resources import NEGLIGIBLE_KW

STAGES = 4
PRICE_RESOLUTION = 1e-7  # a tenth of the wire's, so that different bids are never taken as tied


class Samples(NamedTuple):
    """What one agent tells all the others in one stage.

    Here it is its surplus in kW on the stage's grid: a row for each edge, or one if they coincide.
    """

    agent: str
    stage: int
    values: Floats


@dataclass(frozen=True)
class Verdict:
    price: float
    balanced: bool
    dispatch: Dispatch


def probes(limits: PriceLimits) -> int:
    """Return how many prices make a row of a grid."""
    narrowing = (limits.cap - (limits.floor - PRICE_RESOLUTION)) / PRICE_RESOLUTION
    return 1 + math.ceil(math.pow(narrowing, 1 / STAGES))


class FiniteAgent:
    """One agent's part in one period. Samples may come in any order, and more than once."""

    def __init__(
        self, participant: Participant, roster: Sequence[str], limits: PriceLimits
    ) -> None:
        self.verdict: Verdict | None = None
        self._participant = participant
        self._roster = roster
        self._limits = limits
        self._curve = participant.surplus_curve(limits)
        self._heard: list[dict[str, Floats]] = [{} for _ in range(STAGES)]
        self._news: list[Samples] = []
        self._stage = 0
        # Starting just under the floor finds the foot of a step that stands on it.
        whole_range = (limits.floor - PRICE_RESOLUTION, limits.cap)
        self._intervals = probes(limits) - 1
        self._probe(whole_range)
        self._advance()

    def take_news(self) -> list[Samples]:
        """Return this round's message, which is the same for every neighbour."""
        news, self._news = self._news, []
        return news

    def receive(self, message: Iterable[Samples]) -> None:
        self._note(message)
        self._advance()

    def awaited(self) -> set[str]:
        return set(self._roster) - self._heard[self._stage].keys()

    @property
    def is_bound(self) -> bool:
        """Whether it has said all that the others need to reach a verdict."""
        return self._stage == STAGES - 1

    def _note(self, message: Iterable[Samples]) -> None:
        for samples in message:
            heard = self._heard[samples.stage]
            if samples.agent not in heard:
                heard[samples.agent] = samples.values
                self._news.append(samples)

    def _probe(self, *edges: tuple[float, float]) -> None:
        self._grid = _grid(edges, self._intervals)
        self._note([Samples(self._participant.name, self._stage, self._curve.at(self._grid))])

    def _advance(self) -> None:
        while self.verdict is None and len(self._heard[self._stage]) == len(self._roster):
            heard = self._heard[self._stage]
            total_kw = reduce(np.add, [heard[name] for name in self._roster])
            before, after = _crossing(total_kw[0], -NEGLIGIBLE_KW)
            upper_before, upper_after = _crossing(total_kw[-1], NEGLIGIBLE_KW)
            lower_edge = (self._grid.item(0, before), self._grid.item(0, after))
            upper_edge = (self._grid.item(-1, upper_before), self._grid.item(-1, upper_after))
            if self._stage == STAGES - 1:
                totals_kw = (total_kw.item(0, before), total_kw.item(0, after))
                self.verdict = self._decide(lower_edge, upper_edge, totals_kw)
            else:
                self._stage += 1
                self._probe(*dict.fromkeys((lower_edge, upper_edge)))

    def _decide(
        self,
        lower_edge: tuple[float, float],
        upper_edge: tuple[float, float],
        totals_kw: tuple[float, float],
    ) -> Verdict:
        rise_kw = totals_kw[1] - totals_kw[0]
        share = min(-totals_kw[0] / rise_kw, 1.0) if rise_kw > 0 else 0.0
        own_before_kw, own_after_kw = self._curve.at(lower_edge).tolist()
        surplus_kw = own_before_kw + share * (own_after_kw - own_before_kw)
        balanced = totals_kw[0] <= NEGLIGIBLE_KW and totals_kw[1] >= -NEGLIGIBLE_KW
        price = _choose_price(lower_edge[1], upper_edge[0], self._limits)
        return Verdict(price, balanced, self._participant.dispatch(surplus_kw, price, self._limits))


def clear(market: Market) -> Outcome:
    """Run every agent in this process, in step. A round is one message each way on every link."""
    roster = [participant.name for participant in market.participants]
    neighbours = neighbours_of(roster, market.links)
    agents = {each.name: FiniteAgent(each, roster, market.limits) for each in market.participants}
    rounds = 0
    while any(agent.verdict is None for agent in agents.values()):
        rounds += 1
        inboxes: dict[str, list[Samples]] = {name: [] for name in roster}
        for name, agent in agents.items():
            message = agent.take_news()
            for neighbour in neighbours[name]:
                inboxes[neighbour] += message
        for name, agent in agents.items():
            agent.receive(inboxes[name])
    verdicts = {name: agent.verdict for name, agent in agents.items() if agent.verdict}
    shared = verdicts[roster[0]]
    dispatch = {name: verdict.dispatch for name, verdict in verdicts.items()}
    return Outcome(shared.price, rounds, shared.balanced, dispatch)


@lru_cache(maxsize=2 * STAGES)  # agents in one process all ask for the same few
def _grid(edges: tuple[tuple[float, float], ...], intervals: int) -> Floats:
    grid = np.empty((len(edges), intervals + 1))
    for row, (low, high) in enumerate(edges):
        grid[row] = low + np.arange(intervals + 1.0) * ((high - low) / intervals)
        grid[row, -1] = high  # exactly, so that the next stage finds the same total there
    return grid


def _crossing(total_kw: Floats, level_kw: float) -> tuple[int, int]:
    """Return the probes on either side of a level, or one end twice if it lies beyond."""
    first = int(total_kw.searchsorted(level_kw))
    return max(first - 1, 0), min(first, len(total_kw) - 1)


def _choose_price(lowest: float, highest: float, limits: PriceLimits) -> float:
    """Take the middle of the range that balances, or its other end if one end is a price limit."""
    from_floor = lowest <= limits.floor + PRICE_RESOLUTION
    to_cap = highest >= limits.cap - PRICE_RESOLUTION
    if from_floor and to_cap:
        price = 0.0
    elif from_floor or to_cap:
        price = highest if from_floor else lowest
    else:
        price = (lowest + highest) / 2
    return limits.clip(round(price, 9))
