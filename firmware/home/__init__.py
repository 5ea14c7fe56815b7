"""One home around the control core: its equipment, its owner's settings and what it stores.

Like the core it does no I/O and reads no clock. Unlike the core it is never compiled for a fleet.
"""
