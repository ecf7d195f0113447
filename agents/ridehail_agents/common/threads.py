"""Running independent solves side by side."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

from ridehail_env.plumbing.cores import thread_count

__all__ = ["in_threads", "thread_count"]

Item = TypeVar("Item")
Result = TypeVar("Result")


def in_threads(work: Callable[[Item], Result], items: Sequence[Item], threads: int) -> list[Result]:
    """`[work(item) for item in items]` on up to `threads` threads, this one included."""
    results: dict[int, Result] = {}
    waiting = list(enumerate(items))[::-1]

    def work_until_none_wait() -> None:
        while True:
            try:
                index, item = waiting.pop()
            except IndexError:
                return
            results[index] = work(item)

    others = [_executor(os.getpid()).submit(work_until_none_wait) for _ in range(min(threads, len(items)) - 1)]
    try:
        work_until_none_wait()
    finally:
        waiting.clear()
        for other in others:
            if not other.cancel():
                other.result()
    return [results[index] for index in range(len(items))]


@cache
def _executor(process: int) -> ThreadPoolExecutor:
    """One executor for each process, because a forked child inherits no threads."""
    return ThreadPoolExecutor(64, "ridehail")
