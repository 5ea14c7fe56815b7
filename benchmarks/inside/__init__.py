"""What `benchmarks.firmware` runs inside MicroPython."""
