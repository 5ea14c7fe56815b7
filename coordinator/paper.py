"""The paper's consensus-plus-innovations rule (its equation 5), kept for comparison.

    price_i <- price_i - sum_j beta_k (price_i - price_j) - alpha_k (output_i - D_i)

The rule only approaches the answer and gives its agents no way to know when to stop. Here an
observer ends it, at the first window of rounds whose mean prices agree and whose mean outputs
balance. The means also give a marginal step its accepted share, as the price dithers across it.
"""

from bisect import bisect_right
from collections.abc import Sequence
from statistics import fmean

from coordinator.curve import PriceLimits
from coordinator.market import Market, Outcome, Participant, neighbours_of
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


class PaperAgent:
    def __init__(self, participant: Participant, limits: PriceLimits, price: float) -> None:
        curve = participant.surplus_curve(limits)
        self._prices: list[float] = curve.prices.tolist()
        self._kw: list[float] = curve.kw.tolist()
        self.least_kw, self.most_kw = self._kw[0], self._kw[-1]
        low_kw, high_kw = curve.at([price - _NEARBY_PRICES, price + _NEARBY_PRICES]).tolist()
        self.nearby_range_kw: float = high_kw - low_kw
        self._move_to(price)

    def update(self, disagreement: float, alpha: float, beta: float) -> None:
        """Take one round. `disagreement` is the weighted sum of own less neighbours' prices."""
        self._move_to(self.price - beta * disagreement - alpha * self.surplus_kw)

    def _move_to(self, price: float) -> None:
        # `Curve.at` by hand: numpy's overhead on one number would dominate thousands of rounds.
        self.price = price
        after = bisect_right(self._prices, price)
        if after in (0, len(self._prices)):
            self.surplus_kw = self.most_kw if after else self.least_kw
            return
        share = (price - self._prices[after - 1]) / (self._prices[after] - self._prices[after - 1])
        self.surplus_kw = self._kw[after - 1] + share * (self._kw[after] - self._kw[after - 1])


def clear(market: Market, warm_start: float | None = None) -> Outcome:
    """Run every agent in this process, from the last period's price if there is one."""
    limits = market.limits
    neighbours = neighbours_of([each.name for each in market.participants], market.links)
    if warm_start is None or not limits.floor < warm_start < limits.cap:
        warm_start = limits.clip(_COLD_START_PRICE)  # the way back from a limit is too long
    agents = {each.name: PaperAgent(each, limits, warm_start) for each in market.participants}
    everyone = list(agents.values())
    weighted_links = [
        [(agents[other], 1 / max(len(linked), len(neighbours[other]))) for other in linked]
        for linked in neighbours.values()
    ]
    scale_kw = _gain_scale_kw(everyone)
    shortage = sum(agent.most_kw for agent in everyone) < -NEGLIGIBLE_KW
    glut = sum(agent.least_kw for agent in everyone) > NEGLIGIBLE_KW
    ends_kw = [agent.most_kw if shortage else agent.least_kw for agent in everyone]

    rounds, balanced = 0, False
    while rounds < MAX_ROUNDS and not balanced:
        length = max(FIRST_WINDOW_ROUNDS, round(_WINDOW_GROWTH * rounds))
        window = range(rounds + 1, min(rounds + length, MAX_ROUNDS) + 1)
        prices, surpluses_kw = _run_window(everyone, weighted_links, window, scale_kw)
        rounds = window[-1]
        if shortage or glut:  # no price balances, and this one would only crawl to its limit
            prices, surpluses_kw = [limits.cap if shortage else limits.floor] * len(agents), ends_kw
            break
        shares = zip(market.participants, surpluses_kw, strict=True)
        traded_kw = sum(abs(kw + each.demand_kw) for each, kw in shares)
        balanced = (
            abs(sum(surpluses_kw)) <= max(BALANCE_TOLERANCE * traded_kw, _LEAST_TOLERANCE_KW)
            and max(prices) - min(prices) <= PRICE_TOLERANCE
        )

    results = zip(market.participants, surpluses_kw, map(limits.clip, prices), strict=True)
    dispatch = {each.name: each.dispatch(kw, price, limits) for each, kw, price in results}
    return Outcome(limits.clip(fmean(prices)), rounds, balanced, dispatch)


def _gain_scale_kw(agents: Sequence[PaperAgent]) -> float:
    """Return the power by which gains are divided, so that they suit a market of any size.

    It is the flexibility near the starting price. Where there is little, the agents' mismatches
    stand in, to keep the gain stable.
    """
    return max(
        sum(agent.nearby_range_kw for agent in agents),
        sum(abs(agent.surplus_kw) for agent in agents),
        NEGLIGIBLE_KW,
    )


def _run_window(
    agents: Sequence[PaperAgent],
    weighted_links: Sequence[Sequence[tuple[PaperAgent, float]]],
    window: range,
    scale_kw: float,
) -> tuple[list[float], list[float]]:
    """Run some rounds, and return each agent's mean price and surplus."""
    prices, surpluses_kw = [0.0] * len(agents), [0.0] * len(agents)
    for k in window:
        alpha = _ALPHA * len(agents) / scale_kw / k**_ALPHA_DECAY
        beta = _BETA / k**_BETA_DECAY
        disagreements = [
            sum([weight * (agent.price - other.price) for other, weight in links])
            for agent, links in zip(agents, weighted_links, strict=True)
        ]
        for index, agent in enumerate(agents):
            agent.update(disagreements[index], alpha, beta)
            prices[index] += agent.price / len(window)
            surpluses_kw[index] += agent.surplus_kw / len(window)
    return prices, surpluses_kw
