"""The headings of `periods.csv`, on which outside programs rely."""

from edge_aggregator.site import Site

SITE_COLUMNS = ("outdoor_c", "reference_kw", "feeder_kw", "uncontrolled_kw", "price", "rounds")
GENERATOR_COLUMNS = ("scheduled_kw", "kw")
AGGREGATOR_COLUMNS = (*GENERATOR_COLUMNS, "min_kw", "max_kw", "price", "branch_kw")
LAST_COLUMNS = ("balanced", "hvac_kw", "base_kw")


def period_columns(site: Site) -> list[str]:
    """Return the headings that follow `time`."""
    return [
        *SITE_COLUMNS,
        *(f"{agent.name}_{end}" for agent in site.generators for end in GENERATOR_COLUMNS),
        *(f"{agent.name}_{end}" for agent in site.aggregators for end in AGGREGATOR_COLUMNS),
        *LAST_COLUMNS,
    ]
