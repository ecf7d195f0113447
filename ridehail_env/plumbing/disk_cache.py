"""The cache folder's entries, and the limit on their size.

The cache is only a shortcut: a damaged entry is made again, and a folder that cannot be written is passed over.
It needs no lock, since an entry appears whole, and one that another process removes is just made again.
"""

import hashlib
import json
import os
import re
import time
from collections.abc import Callable
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.plumbing.files import NPZ_ERRORS, cache_folder, read_arrays, written_whole

Arrays = dict[str, np.ndarray]

LIMIT_MB = 2000
VERSION = version("ridehail-env")
ENTRY, DRAFT = r".+-[0-9a-f]{24}\.npz", r"\.draft-[0-9a-f]{12}\.\w+"
OURS = {"cities": ENTRY, "fitted": ENTRY, "tlc": r"\w+_tripdata_\d{4}-\d\d\.parquet|taxi_zones\.zip"}  # by folder
IN_USE = 86_400  # seconds for which a draft may still be written, or a download read


def remembered(shelf: str, kind: str, key: Any, make: Callable[[], Arrays], *, compress: bool = False) -> Arrays:
    """What `make` returns, from the folder `shelf` if it is there. The JSON `key` must hold all that it depends on."""
    digest = hashlib.sha256(json.dumps([VERSION, *key], sort_keys=True).encode()).hexdigest()[:24]
    path, limit = cache_folder() / shelf / f"{kind}-{digest}.npz", _limit()
    with suppress(*NPZ_ERRORS):
        if arrays := read_arrays(path):
            mark_used(path)
            return arrays
    arrays = make()
    if sum(np.asarray(array).nbytes for array in arrays.values()) <= limit:
        with suppress(RideHailError, OSError), written_whole(path) as draft:
            (np.savez_compressed if compress else np.savez)(draft, allow_pickle=False, **arrays)
    trim()
    return arrays


def mark_used(path: Path) -> None:
    """Put an entry last in the order of eviction."""
    with suppress(OSError):
        os.utime(path)


def trim() -> None:
    """Remove abandoned drafts, and the least recently used entries beyond the limit. Others' files are left alone."""
    entries, recently = [], time.time() - IN_USE
    for shelf, names in OURS.items():
        with suppress(OSError):
            for path in (cache_folder() / shelf).iterdir():
                with suppress(OSError):
                    stat = path.stat()
                    if re.fullmatch(names, path.name):
                        entries.append((stat.st_mtime, stat.st_size, path))
                    elif re.fullmatch(DRAFT, path.name) and stat.st_mtime < recently:
                        path.unlink()
    excess = sum(size for _, size, _ in entries) - _limit()
    for used, size, path in sorted(entries):
        if excess > 0 and (path.parent.name != "tlc" or used < recently):
            with suppress(OSError):
                path.unlink(missing_ok=True)
                excess -= size


def _limit() -> float:
    """In bytes."""
    text = os.environ.get("RIDEHAIL_CACHE_MB") or str(LIMIT_MB)
    with suppress(ValueError):
        if float(text) >= 0:
            return float(text) * 1e6
    raise RideHailError(f"RIDEHAIL_CACHE_MB must be a number of megabytes, like {LIMIT_MB}, not {text!r}.")
