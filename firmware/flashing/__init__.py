"""What a computer does to a board over USB. None of this is copied to the board."""


class BoardError(Exception):
    """A board could not be reached, or did not do as it was told."""
