"""Sizes that are refused before memory is taken. Each is well above real use."""

import math
import os
import sys
from contextlib import suppress
from pathlib import Path

from ridehail_env.plumbing.errors import RideHailError

MAX_ZONES = 20_000  # New York at resolution 9 has about 18,000; the travel table takes 2 bytes a pair.
MAX_DAYS = 10_000  # A sample drawn from all of TLC's years falls on about 6,500.
MAX_FLEET = 1_000_000  # Up to here a float32 share of a zone's vehicles names an exact count.
MAX_TRAVEL_EPOCHS = 10_000
MAX_PATIENCE = 60
MAX_LINE = 1_000_000  # Characters in a line of a trip file; a row with a whole GPS trace has about 100,000.
MAX_SEATS = 60
MAX_PROMISE = 86_400  # seconds
MAX_PARTY = 1_000  # A larger party counts as this, which no vehicle can hold either.
MAX_REQUEST_ID = 100_000_000
MAX_MULTIPLIER = 3.0  # of a fare
MAX_RANGE_KM = 100_000
MAX_CHARGERS = 10_000


def check_memory(needed_bytes: float, what: str, mend: str) -> None:
    """Refuse work that cannot fit in memory, before any of it is taken."""
    available = _available_bytes()
    if needed_bytes > available:
        raise RideHailError(
            f"{what} would take about {needed_bytes / 1e9:,.1f} GB of memory, "
            f"and this process can have {available / 1e9:,.1f} GB. {mend}"
        )


def _available_bytes() -> float:
    """The least of the machine's memory, the container's limit, and what is left of the address space."""
    if sys.platform == "win32":
        return math.inf
    import resource

    page = os.sysconf("SC_PAGE_SIZE")
    limits = [page * os.sysconf("SC_PHYS_PAGES")]
    with suppress(OSError, ValueError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    address_space = resource.getrlimit(resource.RLIMIT_AS)[0]
    if address_space != resource.RLIM_INFINITY:
        with suppress(OSError):
            address_space -= page * int(Path("/proc/self/statm").read_text().split()[0])
        limits.append(max(address_space, 0))
    return min(limits)
