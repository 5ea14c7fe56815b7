"""Many simulations of one site: the grid of runs, the cluster that works it, and its results."""
