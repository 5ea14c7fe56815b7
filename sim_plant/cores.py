"""Put the computer's other cores to work. Compiled code lets go of the interpreter's lock."""

import os
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1

Item = TypeVar("Item")


def across_cores(work: Callable[[range], None], parts: Sequence[range]) -> None:
    """Call `work` with each part. The caller takes parts too."""
    waiting = iter(parts)

    def take_parts() -> None:
        for part in waiting:
            work(part)

    helpers = [_pool().submit(take_parts) for _ in range(min(CORES, len(parts)) - 1)]
    take_parts()
    for helper in helpers:
        if not helper.cancel():
            helper.result()


def one_ahead(items: Iterator[Item]) -> Generator[Item, None, None]:
    """Yield the same items, while a thread makes the next."""
    with ThreadPoolExecutor(1) as helper:
        coming = helper.submit(next, items, None)
        while (item := coming.result()) is not None:
            coming = helper.submit(next, items, None)
            yield item


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(CORES - 1)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)  # threads do not survive a fork
