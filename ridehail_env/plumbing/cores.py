"""How many threads to use."""

import os

from ridehail_env.plumbing.errors import whole_number

MOST = 4  # No more threads are used by default, since each holds a graph of its own in memory.


def thread_count(threads: int | None = None) -> int:
    """`threads`, else `$RIDEHAIL_THREADS`, else the cores that this process may use, up to `MOST`."""
    if threads is not None:
        return whole_number("threads", threads, 1)
    if text := os.environ.get("RIDEHAIL_THREADS"):
        return whole_number("RIDEHAIL_THREADS", int(text) if text.isdecimal() else text, 1)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, MOST)
