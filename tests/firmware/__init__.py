"""These tests also run under MicroPython (see `test_on_micropython.py`), so they avoid pytest."""
