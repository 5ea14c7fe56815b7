"""The control core: plain functions over state objects, with no I/O and no clock.

The same source runs on a board, in CPython, and compiled for a simulated fleet. So a state class
has only `__init__`, and each field keeps the type it gets there: bool, int, float, a `floats`
array or another state class. Functions use only numbers, tuples and those fields.
"""
