"""stepbid: open the relays. This runs after every reset, even mpremote's, which skips main."""

import sys

# The second is there only while an upgrade swaps them, and serves if power fails just then.
sys.path.insert(0, "/stepbid")
sys.path.insert(1, "/stepbid.old")

from firmware.board import watchdog

watchdog.arm(watchdog.OFF_DUTY_MS)

from firmware.board.relays import open_all  # noqa: E402

open_all()
