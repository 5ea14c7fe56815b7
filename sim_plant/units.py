"""Conversions from the US units in which house data are published."""

from typing import TypeVar

from coordinator.curve import Floats

KW_PER_BTUH = 1 / 3412.14
F_PER_C = 1.8
M2_PER_FT2 = 0.09290304
KW_PER_C_PER_BTUH_PER_F = KW_PER_BTUH * F_PER_C  # also kWh/C per Btu/F

Quantity = TypeVar("Quantity", float, Floats)


def celsius(degrees_f: Quantity) -> Quantity:
    return (degrees_f - 32) / F_PER_C


def fahrenheit(degrees_c: Quantity) -> Quantity:
    return degrees_c * F_PER_C + 32
