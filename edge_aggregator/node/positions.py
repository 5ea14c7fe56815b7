"""What every agent last acted on, and so what to assume of one that is lost.

Rules:
1. A lost agent keeps its last surplus: its load is still there, or it clears in another part.
2. But a generator that has no lost neighbour is dead or alone, and so at its fallback output.
3. So is any generator that has been lost for `hold_s`.
4. Once an aggregator has been lost that long, the demand is unknown and there is no market.
5. An agent never heard of is taken to need nothing, as of this node's first period.
"""

from collections.abc import Mapping

from coordinator.market import neighbours_of
from coordinator.session import View
from edge_aggregator.node.gossip import Report
from edge_aggregator.site import Site


class Positions:
    def __init__(self, site: Site, name: str) -> None:
        self.reports: dict[str, Report] = {}
        self._name = name
        self._roster = site.roster
        self._neighbours = neighbours_of(site.roster, site.links)
        self._fallbacks_kw = {each.name: site.fallback_kw(each) for each in site.generators}
        self._hold_periods = site.live.hold_s // site.market.period_s
        self._known: dict[str, tuple[int, float]] = {}  # the newest period with a surplus, and that
        self._first_period: int | None = None

    def note(self, agent: str, report: Report) -> None:
        self.reports[agent] = report
        if report.surplus_kw is not None:
            self._known[agent] = (report.period, report.surplus_kw)

    def merge(self, reports: Mapping[str, Report], period: int) -> bool:
        """Return whether any was news. One from the future is from a wrong clock."""
        newer = {
            agent: report
            for agent, report in reports.items()
            if agent != self._name
            and report.period <= period
            and not (
                agent in self.reports and report.period <= self.reports[agent].period <= period
            )
        }
        for agent, report in newer.items():
            self.note(agent, report)
        return bool(newer)

    def begin(self, period: int) -> None:
        if self._first_period is None or period < self._first_period:
            self._first_period = period

    def held_surplus_kw(self, view: View, period: int) -> float | None:
        """Return what the agents outside a view are taken to give, or None under rule 4."""
        total_kw = 0.0
        for agent in self._roster:
            if agent in view:
                continue
            since, surplus_kw = self._known.get(agent, (self._first_period or period, 0.0))
            expired = period - since > self._hold_periods
            if agent in self._fallbacks_kw:
                if expired or agent not in self._known or view.issuperset(self._neighbours[agent]):
                    surplus_kw = self._fallbacks_kw[agent]
            elif expired:
                return None
            total_kw += surplus_kw
        return total_kw

    def dissenters(self, tolerance: float) -> list[str]:
        """Return who acted on another price than this node did, in its latest period."""
        own = self.reports.get(self._name)
        return [
            agent
            for agent in self._roster
            if own and (theirs := self.reports.get(agent)) and theirs.period == own.period
            if _differ(theirs.price, own.price, tolerance)
        ]


def _differ(price: float | None, other: float | None, tolerance: float) -> bool:
    return price != other if price is None or other is None else abs(price - other) > tolerance
