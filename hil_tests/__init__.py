"""The rig, the virtual board, and the tests that need a board or a broker."""
