"""What an ESP32 has and MicroPython's Unix build lacks. These files run inside the virtual board.

The firmware imports them under the real modules' names, and cannot tell.
"""
