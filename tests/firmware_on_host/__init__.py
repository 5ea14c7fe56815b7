"""Tests of the firmware that need more than MicroPython has."""
