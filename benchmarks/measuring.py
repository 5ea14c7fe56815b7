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


class Bar(NamedTuple):
    least: float = -math.inf
    most: float = math.inf

    def holds(self, value: float) -> bool:
        return self.least <= value <= self.most

    def words(self, layout: str) -> str:
        ends = (("at least", self.least), ("at most", self.most))
        return ", ".join(f"{side} {end:{layout}}" for side, end in ends if math.isfinite(end))


class Scorecard:
    def __init__(self) -> None:
        self.status = 0  # to exit with: 1 once a bar is missed

    def show(self, label: str, value: float, layout: str, **ends: float) -> None:
        """`ends` are those of a `Bar`."""
        bar = Bar(**ends)
        verdict = bar.words(layout) + ("" if bar.holds(value) else ", MISSED")
        self.status |= not bar.holds(value)
        print(f"{label:<62}{format(value, layout):>10}  {verdict}".rstrip(), flush=True)
