"""`os`, with the name of a chip."""

from collections import namedtuple
from os import *  # noqa: F403

from hil_tests.virtual.standins.wires import world

_Name = namedtuple("_Name", ("sysname", "machine"))


def uname() -> _Name:
    return _Name("esp32", "stepbid virtual board with " + world["chip"])
