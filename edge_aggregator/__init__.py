"""What runs on a site's nodes: the site file, and an aggregator's part in each market period."""
