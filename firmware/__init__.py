"""The thermostat. It is all valid MicroPython, and imports nothing from the other packages."""
