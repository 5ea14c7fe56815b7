"""Measure the firmware's heap, computing, longest stall and flash wear. Needs node and npm.

Exits with status 1 if any passes its bar.
"""

import json
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from statistics import median

from edge_aggregator.certificates import new_authority
from edge_aggregator.commissioning import Order, stored_files
from edge_aggregator.programs import find_program
from edge_aggregator.thermostat_file import ThermostatFile
from firmware.flashing import bundle
from firmware.flashing.chips import CHIPS
from hil_tests.support.measuring import erases_in_a_day, longest_pass_ms
from hil_tests.virtual.image import IMAGE_BYTES

MOST_HEAP_BYTES = 90_000
MOST_GROWTH_BYTES = 256  # of the last day's highest heap over the second's: a few floats
MOST_PERIOD_MS = 5
MOST_STALL_MS = 250

_HOURS = 7 * 24
_INTERPRETER = "@micropython/micropython-webassembly-pyscript"
_INTERPRETER_VERSION = "1.27.0"
_ROOT = Path(__file__).parent.parent


def write_board(folder: Path) -> None:
    """Lay out a board that uses every option, beside what stands in for its hardware."""
    (folder.parent / "ca.crt").write_bytes(new_authority().certificate_pem)
    entries = ", ".join(f"{hour}:00 {23 + hour % 2}" for hour in range(0, 24, 3))
    mqtt = {"address": "127.0.0.1", "aggregator": "agg1", "ca_file": "ca.crt"}
    keys = {
        "cool_kw": 4,
        "timezone": "Europe/Berlin",
        "wifi": {"ssid": "home", "password": "p" * 20},
        "mqtt": mqtt | {"username": "home1", "password": "p" * 32},
        "settings": {"cool_schedule": entries, "heat_schedule": entries},
    }
    order = Order(ThermostatFile.model_validate(keys), folder.parent / "thermostat.toml")
    bundle.write_package(folder, stored_files(order, CHIPS["esp32"], "home1", int(time.time())))
    for package in ("benchmarks/inside", "hil_tests/virtual/standins"):
        shutil.copytree(_ROOT / package, folder / package)


def heaps_bytes(scratch: Path, board: Path) -> list[int]:
    """Return the firmware's live heap after each hour."""
    _run("npm", "install", "--prefix", scratch, f"{_INTERPRETER}@{_INTERPRETER_VERSION}")
    interpreter = scratch / "node_modules" / _INTERPRETER / "micropython.mjs"
    printed = _run("node", _ROOT / "benchmarks/inside/heap.mjs", interpreter, board, _HOURS)
    without, *hourly = (int(line) for line in printed.splitlines() if line.isdigit())
    return [each - without for each in hourly]


def computing_ms(board: Path) -> tuple[float, float]:
    """Return a period's work and an idle pass, on the second day."""
    (board / "flash.img").write_bytes(b"\xff" * IMAGE_BYTES)
    printed = _run(find_program("micropython"), "-m", "benchmarks.inside.timing", folder=board)
    hours = json.loads(printed.splitlines()[-1])
    return median(hour[0] for hour in hours) / 1000, median(hour[1] for hour in hours) / 1000


def on_virtual_board(scratch: Path) -> tuple[int, int, int]:
    """Return the longest pass of the loop in ms, and a day's erases: usual, and flooded."""
    with ExitStack() as stack:
        usual, flooded = (erases_in_a_day(stack, scratch, each) for each in (False, True))
        return longest_pass_ms(stack, scratch), usual, flooded


def _run(*command: object, folder: Path | None = None) -> str:
    return subprocess.check_output([str(word) for word in command], cwd=folder, text=True)


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        scratch, board = Path(folder), Path(folder, "board")
        write_board(board)
        heaps = heaps_bytes(scratch, board)
        period_ms, idle_ms = computing_ms(board)
        stall_ms, usual_erases, flooded_erases = on_virtual_board(scratch)
    rows = [
        ("live heap, 32-bit, highest of a week, bytes", max(heaps), MOST_HEAP_BYTES),
        ("its growth from day 2 to day 7", max(heaps[-24:]) - max(heaps[24:48]), MOST_GROWTH_BYTES),
        ("a period's computing, ms", period_ms, MOST_PERIOD_MS),
        ("an idle pass of the loop, ms", idle_ms, None),
        ("longest pass with a stalling broker, ms", stall_ms, MOST_STALL_MS),
        ("flash blocks erased in a day of trading", usual_erases, None),
        ("the same, with settings changed without end", flooded_erases, None),
    ]
    for label, value, bar in rows:
        print(f"{label:<46} {value:>8,g}" + (f"  (at most {bar:,})" if bar else ""))
    return int(any(bar and value > bar for _, value, bar in rows))


if __name__ == "__main__":
    sys.exit(main())
