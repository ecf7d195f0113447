"""Replacing a folder whole or not at all, even if the process is killed.

A draft is a hidden folder under the root. Its writer holds a lock, which the system frees when the writer dies.
So a draft whose lock is free was abandoned, and the next writer clears it away.
"""

import ctypes
import os
import shutil
import sys
import uuid
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock

PREFIX = ".recording-"
NEW = "new"  # in a draft: the folder being written
OLD = "old"  # in a draft: the folder being replaced, on systems that cannot exchange two folders
TARGET = "target"  # in a draft: a file with the path of the folder being replaced, from the root

AT_FDCWD = -100  # Linux: a path is relative to the working folder.
EXCHANGE = 2  # RENAME_EXCHANGE on Linux, and RENAME_SWAP on macOS


@contextmanager
def new_draft(root: Path) -> Iterator[Path]:
    """Yield an empty folder to fill and then `publish`. Whatever is not published is removed."""
    draft = root / f"{PREFIX}{uuid.uuid4().hex[:12]}"
    with _locked(draft):
        try:
            (draft / NEW).mkdir(parents=True)
            yield draft / NEW
        finally:
            _discard(draft)


def publish(new: Path, target: Path) -> None:
    """Put the folder that `new_draft` gave in the place of `target`, which may exist."""
    _flush(new)
    target.parent.mkdir(parents=True, exist_ok=True)
    if not os.path.lexists(target):
        new.rename(target)
    elif not _exchange(new, target):
        draft = new.parent
        (draft / TARGET).write_text(str(target.relative_to(draft.parent)), encoding="utf-8")
        target.rename(draft / OLD)
        new.rename(target)


def clear_abandoned(root: Path) -> None:
    """Remove the drafts of writers that were killed, and say so."""
    for draft in sorted(root.glob(f"{PREFIX}*/")):
        with suppress(OSError), _locked(draft):  # A draft that is being written raises TimeoutError.
            if draft.exists():
                _discard(draft)
                warnings.warn(
                    f"An earlier recording in {root} was interrupted, and its draft has been removed. "
                    "No finished dataset was lost.",
                    stacklevel=2,
                )


@contextmanager
def _locked(draft: Path) -> Iterator[None]:
    path = draft.with_suffix(".lock")
    lock = FileLock(path, timeout=0)
    lock.acquire()
    try:
        yield
    finally:
        lock.release()
        with suppress(OSError):
            path.unlink()


def _discard(draft: Path) -> None:
    """Remove a draft. If it holds an old folder that nothing has replaced, put that back first."""
    if os.path.lexists(draft / OLD):
        target = draft.parent / (draft / TARGET).read_text(encoding="utf-8")
        if not os.path.lexists(target):
            (draft / OLD).rename(target)
    shutil.rmtree(draft, ignore_errors=True)


def _flush(folder: Path) -> None:
    """Wait until the files are on the disk. Some file systems report a full disk only now."""
    for path in folder.rglob("*"):
        if path.is_file():
            with path.open("rb+") as file:
                os.fsync(file.fileno())


def _exchange(one: Path, other: Path) -> bool:
    """Swap two folders in one step, and return whether this system and its file system could."""
    if sys.platform == "win32":
        return False
    libc = ctypes.CDLL(None)
    if hasattr(libc, "renameat2"):
        return bool(libc.renameat2(AT_FDCWD, bytes(one), AT_FDCWD, bytes(other), EXCHANGE) == 0)
    if hasattr(libc, "renamex_np"):
        return bool(libc.renamex_np(bytes(one), bytes(other), EXCHANGE) == 0)
    return False
