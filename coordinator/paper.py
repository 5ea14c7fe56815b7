"""The paper's consensus-plus-innovations rule (its equation 5), kept for comparison.

    price_i <- price_i - sum_j beta_k (price_i - price_j) - alpha_k (output_i - D_i)

The rule only approaches the answer and gives its agents no way to know when to stop. Here an
observer ends it, at the first window of rounds whose mean prices agree and whose mean outputs
balance. The means also give a marginal step its accepted share, as the price dithers across it.
"""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import NamedTuple

from coordinator.curve import PriceLimits
from coordinator.market import Dispatch, Market, Outcome, Participant, neighbours_of
from coordinator.resources import NEGLIGIBLE_KW

MAX_ROUNDS = 20_000
FIRST_WINDOW_ROUNDS = 20
PRICE_TOLERANCE = 1e-3
BALANCE_TOLERANCE = 1e-3  # of all generation and controlled load

_LEAST_TOLERANCE_KW = 0.01
_COLD_START_PRICE = 0.1
_NEARBY_PRICES = 0.25
_WINDOW_GROWTH = 0.1  # of the rounds so far: a longer mean measures a step's share more finely
_ALPHA, _ALPHA_DECAY = 0.1, 0.7  # per kWh, for a mismatch of one agent's part of the gain's scale
_BETA, _BETA_DECAY = 0.8, 0.001  # over the busier end's links: 0.4 on a ring, stable on any graph


class Opening(NamedTuple):
    """What the observer needs from each agent before the first round."""

    nearby_range_kw: float
    surplus_kw: float
    least_kw: float
    most_kw: float
    demand_kw: float


class PaperAgent:
    def __init__(self, participant: Participant, limits: PriceLimits, price: float | None) -> None:
        if price is None or not limits.floor < price < limits.cap:
            price = limits.clip(_COLD_START_PRICE)  # the way back from a limit is too long
        curve = participant.surplus_curve(limits)
        self._prices: list[float] = curve.prices.tolist()
        self._kw: list[float] = curve.kw.tolist()
        low_kw, high_kw = curve.at([price - _NEARBY_PRICES, price + _NEARBY_PRICES]).tolist()
        self._move_to(price)
        self.opening = Opening(
            high_kw - low_kw, self.surplus_kw, self._kw[0], self._kw[-1], participant.demand_kw
        )

    def update(self, disagreement: float, alpha: float, beta: float) -> None:
        """Take one round. `disagreement` is the weighted sum of own less neighbours' prices."""
        self._move_to(self.price - beta * disagreement - alpha * self.surplus_kw)

    def _move_to(self, price: float) -> None:
        # `Curve.at` by hand: numpy's overhead on one number would dominate thousands of rounds.
        self.price: float = price
        after = bisect_right(self._prices, price)
        if after in (0, len(self._prices)):
            self.surplus_kw: float = self._kw[-1 if after else 0]
            return
        share = (price - self._prices[after - 1]) / (self._prices[after] - self._prices[after - 1])
        self.surplus_kw = self._kw[after - 1] + share * (self._kw[after] - self._kw[after - 1])


class Observer:
    """Sets the gains, and judges each window of rounds by every agent's mean price and surplus."""

    def __init__(self, openings: Sequence[Opening], limits: PriceLimits) -> None:
        self._openings = openings
        self._limits = limits
        # The flexibility near the starting price, so that the gains suit a market of any size.
        # Where there is little, the agents' mismatches stand in, to keep the gain stable.
        self._scale_kw = max(
            sum(each.nearby_range_kw for each in openings),
            sum(abs(each.surplus_kw) for each in openings),
            NEGLIGIBLE_KW,
        )
        self.window = range(1, FIRST_WINDOW_ROUNDS + 1)
        self.prices: list[float] = []
        self.surpluses_kw: list[float] = []
        self.balanced = self.finished = False

    @property
    def price(self) -> float:
        return self._limits.clip(fmean(self.prices))

    def gains(self, k: int) -> tuple[float, float]:
        alpha = _ALPHA * len(self._openings) / self._scale_kw / k**_ALPHA_DECAY
        return alpha, _BETA / k**_BETA_DECAY

    def judge(self, prices: list[float], surpluses_kw: list[float]) -> None:
        """Finish, or move on to the next window."""
        openings, limits, rounds = self._openings, self._limits, self.window[-1]
        shortage = sum(each.most_kw for each in openings) < -NEGLIGIBLE_KW
        if shortage or sum(each.least_kw for each in openings) > NEGLIGIBLE_KW:
            # No price balances, and this one would only crawl to its limit.
            self.prices = [limits.cap if shortage else limits.floor] * len(openings)
            self.surpluses_kw = [each.most_kw if shortage else each.least_kw for each in openings]
            self.finished = True
            return
        self.prices, self.surpluses_kw = prices, surpluses_kw
        shares = zip(openings, surpluses_kw, strict=True)
        traded_kw = sum(abs(kw + each.demand_kw) for each, kw in shares)
        self.balanced = (
            abs(sum(surpluses_kw)) <= max(BALANCE_TOLERANCE * traded_kw, _LEAST_TOLERANCE_KW)
            and max(prices) - min(prices) <= PRICE_TOLERANCE
        )
        self.finished = self.balanced or rounds >= MAX_ROUNDS
        if not self.finished:
            length = max(FIRST_WINDOW_ROUNDS, round(_WINDOW_GROWTH * rounds))
            self.window = range(rounds + 1, min(rounds + length, MAX_ROUNDS) + 1)

    def dispatch(self, index: int, participant: Participant) -> Dispatch:
        price = self._limits.clip(self.prices[index])
        return participant.dispatch(self.surpluses_kw[index], price, self._limits)


def link_weights(name: str, neighbours: Mapping[str, Sequence[str]]) -> dict[str, float]:
    linked = neighbours[name]
    return {other: 1 / max(len(linked), len(neighbours[other])) for other in linked}


def clear(market: Market, warm_start: float | None = None) -> Outcome:
    """Run every agent in this process, from the last period's price if there is one."""
    neighbours = neighbours_of([each.name for each in market.participants], market.links)
    agents = {
        each.name: PaperAgent(each, market.limits, warm_start) for each in market.participants
    }
    weighted_links = [
        [(agents[other], weight) for other, weight in link_weights(name, neighbours).items()]
        for name in agents
    ]
    observer = Observer([agent.opening for agent in agents.values()], market.limits)
    while not observer.finished:
        observer.judge(*_run_window(list(agents.values()), weighted_links, observer))
    dispatch = {
        each.name: observer.dispatch(index, each) for index, each in enumerate(market.participants)
    }
    return Outcome(observer.price, observer.window[-1], observer.balanced, dispatch)


def _run_window(
    agents: Sequence[PaperAgent],
    weighted_links: Sequence[Sequence[tuple[PaperAgent, float]]],
    observer: Observer,
) -> tuple[list[float], list[float]]:
    """Run some rounds, and return each agent's mean price and surplus."""
    window = observer.window
    prices, surpluses_kw = [0.0] * len(agents), [0.0] * len(agents)
    for k in window:
        alpha, beta = observer.gains(k)
        disagreements = [
            sum([weight * (agent.price - other.price) for other, weight in links])
            for agent, links in zip(agents, weighted_links, strict=True)
        ]
        for index, agent in enumerate(agents):
            agent.update(disagreements[index], alpha, beta)
            prices[index] += agent.price / len(window)
            surpluses_kw[index] += agent.surplus_kw / len(window)
    return prices, surpluses_kw
