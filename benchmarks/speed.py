"""Time the whole default `stepbid simulate`, and a peer in the same run. Linux and macOS only.

Exits with status 1 if it takes over a fifth of the peer's time, or over 500 MB.
"""

import argparse
import os
import shlex
import subprocess
import sys
import tempfile
import time
from statistics import median

MOST_TIME_SHARE = 0.2
MOST_MB = 500

_RSS_UNITS_PER_MB = 2**20 if sys.platform == "darwin" else 2**10


def measure(command: list[str], **environment: str) -> tuple[float, float]:
    """Return a process's wall time in seconds and its peak resident memory in MB."""
    start_s = time.perf_counter()
    with subprocess.Popen(
        command, env=os.environ | environment, stdout=subprocess.DEVNULL
    ) as child:
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"failed: {shlex.join(command)}")
    return time.perf_counter() - start_s, usage.ru_maxrss / _RSS_UNITS_PER_MB


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer", type=shlex.split, metavar="COMMAND", help="another simulator")
    peer = parser.parse_args().peer

    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "stepbid", "simulate", "--out", folder]
        first, *later = (measure(command, NUMBA_CACHE_DIR=folder) for _ in range(6))
    wall_s, peak_mb = median(run[0] for run in later), max(run[1] for run in later)
    print(f"first run, compiling:     {first[0]:5.1f} s {first[1]:5.0f} MB")
    print(f"compiled, median of {len(later)}:    {wall_s:5.1f} s {peak_mb:5.0f} MB")
    met = peak_mb <= MOST_MB
    if peer:
        peer_s, peer_mb = measure(peer)
        print(f"peer:                     {peer_s:5.1f} s {peer_mb:5.0f} MB")
        print(f"share of the peer's time: {wall_s / peer_s:5.3f} (at most {MOST_TIME_SHARE})")
        met &= wall_s / peer_s <= MOST_TIME_SHARE
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
