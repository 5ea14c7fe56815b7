"""A board with no hardware: real MicroPython on a littlefs image, behind a pseudo-terminal."""
