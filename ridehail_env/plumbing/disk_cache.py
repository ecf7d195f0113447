"""The cache folder's entries, and the limit on their size.

The cache is only a shortcut: a damaged entry is made again, and a folder that cannot be written is passed over.
An entry appears whole, and one that another process removes is just made again.
"""

import hashlib
import json
import os
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.plumbing.files import NPZ_ERRORS, cache_folder, read_arrays, written_whole
from ridehail_env.plumbing.mapped_arrays import read_mapped, write_mappable

Arrays = dict[str, np.ndarray]

LIMIT_MB = 2000
VERSION = version("ridehail-env")
ENTRY = r".+-[0-9a-f]{24}\.(npz|arrays)"
DRAFT = r"\.draft-[0-9a-f]{12}\.\w+"
DOWNLOAD = r"\w+_tripdata_\d{4}-\d\d\.parquet|taxi_zones\.zip"
OURS = {"cities": ENTRY, "fitted": ENTRY, "roads": ENTRY, "tlc": DOWNLOAD}  # the names of our files, by folder
IN_USE = 86_400  # seconds for which a draft may still be written, or a download read
LONGEST_WAIT = 300  # seconds for which a process waits for another that is making the same entry


def remembered(shelf: str, kind: str, key: Any, make: Callable[[], Arrays], *, compress: bool = False) -> Arrays:
    """What `make` returns, from the folder `shelf` if it is there. The JSON `key` must hold all that it depends on."""
    path = _entry(shelf, kind, key, "npz")
    limit = _limit()
    with suppress(*NPZ_ERRORS):
        if arrays := read_arrays(path):
            mark_used(path)
            return arrays
    arrays = make()
    if _size(arrays) <= limit:
        with suppress(RideHailError, OSError), written_whole(path) as draft:
            (np.savez_compressed if compress else np.savez)(draft, allow_pickle=False, **arrays)
    trim()
    return arrays


def mapped(shelf: str, kind: str, key: Any, make: Callable[[], Arrays]) -> Arrays:
    """As `remembered`, for large arrays: they are mapped from the file, so that all processes share one copy.

    Where the file cannot be written, the arrays are those that `make` returned.
    """
    path = _entry(shelf, kind, key, "arrays")
    limit = _limit()
    if arrays := _mapped_entry(path):
        return arrays
    with _one_at_a_time(path):
        if arrays := _mapped_entry(path):  # Another process made it meanwhile.
            return arrays
        arrays = make()
        if _size(arrays) <= limit:
            with suppress(RideHailError, OSError), written_whole(path) as draft:
                write_mappable(draft, arrays)
    arrays = _mapped_entry(path) or arrays
    trim()
    return arrays


def _entry(shelf: str, kind: str, key: Any, suffix: str) -> Path:
    digest = hashlib.sha256(json.dumps([VERSION, *key], sort_keys=True).encode()).hexdigest()[:24]
    return cache_folder() / shelf / f"{kind}-{digest}.{suffix}"


def _size(arrays: Arrays) -> int:
    return sum(np.asarray(array).nbytes for array in arrays.values())


def _mapped_entry(path: Path) -> Arrays | None:
    try:
        arrays = read_mapped(path)
    except (OSError, ValueError):
        return None
    mark_used(path)
    return arrays


@contextmanager
def _one_at_a_time(entry: Path) -> Iterator[None]:
    """Wait for any process that is making this entry. This only saves work, so a lock that fails is passed over."""
    from filelock import FileLock

    path = entry.with_suffix(".lock")
    lock = FileLock(path, timeout=LONGEST_WAIT)
    with suppress(OSError, NotImplementedError):
        path.parent.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    try:
        yield
    finally:
        lock.release()
        with suppress(OSError):
            path.unlink()


def mark_used(path: Path) -> None:
    """Put an entry last in the order of eviction."""
    with suppress(OSError):
        os.utime(path)


def trim() -> None:
    """Remove abandoned drafts, and the least recently used entries beyond the limit. Others' files are left alone."""
    entries = []
    recently = time.time() - IN_USE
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
    """The limit on the size of the cache, in bytes."""
    text = os.environ.get("RIDEHAIL_CACHE_MB") or str(LIMIT_MB)
    with suppress(ValueError):
        if float(text) >= 0:
            return float(text) * 1e6
    raise RideHailError(f"RIDEHAIL_CACHE_MB must be a number of megabytes, like {LIMIT_MB}, not {text!r}.")
