"""The simulation report: one HTML file that works offline. `uplot/` is uPlot 1.6.32 (MIT)."""
