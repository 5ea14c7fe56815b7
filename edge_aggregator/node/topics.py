"""The topics of a node, beyond those of its homes."""

from edge_aggregator.site import Site
from firmware.topics import ROOT


def gossip(agent: str) -> str:
    return f"{ROOT}/node/{agent}/consensus"


def status(agent: str) -> str:
    return f"{ROOT}/node/{agent}/status"


def setpoint(agent: str) -> str:
    return f"{ROOT}/node/{agent}/setpoint"


def meter(site: Site, agent: str) -> str:
    return site.node(agent).meter.topic or f"{ROOT}/node/{agent}/meter"


def outdoor(site: Site) -> str:
    return site.live.outdoor.topic or f"{ROOT}/site/outdoor"


def reference(site: Site) -> str:
    return site.live.reference.topic or f"{ROOT}/site/reference"


def price(site: Site) -> str:
    return (site.price_source and site.price_source.topic) or f"{ROOT}/site/price"


def from_home(aggregator: str, home: str) -> str:
    """The filter for all that one home says."""
    return f"{ROOT}/market/{aggregator}/+/{home}"
