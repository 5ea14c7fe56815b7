"""Records on flash. A power cut at any moment leaves the old one or the new one."""

import os

from firmware.home import records
from firmware.home.records import Record


def load(path: str) -> Record | None:
    """Return None if there is no such file. Raise ValueError if it is damaged."""
    if path.lstrip("/") not in os.listdir("/"):
        return None
    try:
        with open(path, "rb") as file:
            data = file.read(min(os.stat(path)[6], records.MAX_BYTES + 1))
    except OSError:
        data = b""
    return records.decode(data)


def save(path: str, values: dict[str, object]) -> None:
    with open(path + ".new", "wb") as file:
        file.write(records.encode(values))
    os.rename(path + ".new", path)


def set_aside(path: str) -> None:
    """Keep a file that could not be read, in case it is only of a newer version."""
    os.rename(path, path + ".unread")
