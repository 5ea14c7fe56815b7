"""The choice of consensus rule."""

from typing import Literal

from coordinator import finite, paper
from coordinator.market import Market, Outcome

Rule = Literal["finite", "paper"]

# How far apart two agents' prices may be when no limit binds.
PRICE_TOLERANCE = {"finite": finite.PRICE_RESOLUTION, "paper": paper.PRICE_TOLERANCE}


def clear(market: Market, rule: Rule, last_price: float | None = None) -> Outcome:
    """Clear one period with all agents in this process. Only `paper` needs a warm start."""
    return finite.clear(market) if rule == "finite" else paper.clear(market, last_price)
