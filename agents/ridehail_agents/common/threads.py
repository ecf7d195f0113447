"""Running independent solves side by side."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

from ridehail_env.plumbing.errors import whole_number

MOST = 4  # by default, since each thread holds a graph of its own in memory

Item = TypeVar("Item")
Result = TypeVar("Result")


def thread_count(threads: int | None = None) -> int:
    """`threads`, else `$RIDEHAIL_THREADS`, else the cores that this process may use, up to `MOST`."""
    if threads is not None:
        return whole_number("threads", threads, 1)
    if text := os.environ.get("RIDEHAIL_THREADS"):
        return whole_number("RIDEHAIL_THREADS", int(text) if text.isdecimal() else text, 1)
    return min(len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1, MOST)


def in_threads(work: Callable[[Item], Result], items: Sequence[Item], threads: int) -> list[Result]:
    """`[work(item) for item in items]` on up to `threads` threads, this one included."""
    results: dict[int, Result] = {}
    waiting = list(enumerate(items))[::-1]

    def drain() -> None:
        while True:
            try:
                index, item = waiting.pop()
            except IndexError:
                return
            results[index] = work(item)

    others = [_pool(os.getpid()).submit(drain) for _ in range(min(threads, len(items)) - 1)]
    try:
        drain()
    finally:
        waiting.clear()
        for other in others:
            if not other.cancel():
                other.result()
    return [results[index] for index in range(len(items))]


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One pool for each process, because a forked child inherits no threads."""
    return ThreadPoolExecutor(64, "ridehail")
