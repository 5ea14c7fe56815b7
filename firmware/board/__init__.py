"""The shell that runs only on a board: pins, buses, flash, clocks, Wi-Fi and sockets."""
