"""Measurements too slow or too machine-bound for the tests."""
