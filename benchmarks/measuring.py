"""What the benchmarks share: timing a process, and printing a figure beside its bar."""

import math
import os
import shlex
import subprocess
import sys
import tempfile
import time
from typing import NamedTuple

STEPBID = [sys.executable, "-m", "stepbid"]

_RSS_UNITS_PER_MB = 2**20 if sys.platform == "darwin" else 2**10


class Cost(NamedTuple):
    wall_s: float
    peak_mb: float
    printed: str


def cost_of(*command: object, **environment: str) -> Cost:
    """Linux and macOS only. A child's peak starts from its parent's size, so call this early."""
    words, start_s = [str(word) for word in command], time.perf_counter()
    environment["PYTHONDONTWRITEBYTECODE"] = ""  # as in an installed copy
    with tempfile.TemporaryFile("w+") as out:
        with subprocess.Popen(words, env=os.environ | environment, stdout=out) as child:
            _, status, usage = os.wait4(child.pid, 0)
        wall_s = time.perf_counter() - start_s
        if status:
            sys.exit(f"failed: {shlex.join(words)}")
        out.seek(0)
        return Cost(wall_s, usage.ru_maxrss / _RSS_UNITS_PER_MB, out.read())


class Scorecard:
    def __init__(self) -> None:
        self.status = 0  # to exit with: 1 once a bar is missed

    def show(
        self,
        label: str,
        value: float,
        layout: str,
        least: float = -math.inf,
        most: float = math.inf,
    ) -> None:
        ends = (("at least", least), ("at most", most))
        bars = [f"{side} {end:{layout}}" for side, end in ends if math.isfinite(end)]
        if not least <= value <= most:
            bars.append("MISSED")
            self.status = 1
        print(f"{label:<62}{format(value, layout):>10}  {', '.join(bars)}".rstrip(), flush=True)
