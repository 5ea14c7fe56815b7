"""Two pipes to the bench: the state of the world comes in, and what the board does goes out."""

import json
import select
import sys
import time

_orders = open(int(sys.argv[1]), "rb")  # noqa: SIM115
_events = open(int(sys.argv[2]), "wb")  # noqa: SIM115
_waiting = select.poll()
_waiting.register(_orders, select.POLLIN)

world = json.loads(_orders.readline())


def listen(wait_ms: int = 0) -> None:
    while _waiting.poll(wait_ms):
        wait_ms = 0
        line = _orders.readline()
        if not line:
            sys.exit()
        world.update(json.loads(line))


def now_ms() -> int:
    """Return the bench's time: the computer's, plus all the sleep that has been skipped."""
    return time.ticks_ms() + world["skipped_ms"]


def tell(kind: str, *details: object) -> None:
    _events.write(json.dumps([kind, now_ms(), world["skipped_ms"], details]) + "\n")


def halt(kind: str) -> None:
    """Stop dead, as a chip does: no `finally` runs."""
    tell(kind)
    while True:
        try:
            time.sleep(1)
        except KeyboardInterrupt:
            pass
