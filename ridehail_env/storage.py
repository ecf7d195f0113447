"""The scenario folder: a JSON manifest and one archive of NumPy arrays, with no pickle.

The archive is named by the scenario's fingerprint and written first. Replacing the manifest is the
single step that switches a folder from the old scenario to the new one.
"""

import json
import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.plumbing.files import (
    NPZ_ERRORS,
    PathLike,
    cannot_write,
    check_writable,
    draft_beside,
    read_arrays,
    write_text,
    written_whole,
)
from ridehail_env.plumbing.manifest import MANIFEST, FolderFormat

FORMAT = FolderFormat(
    "scenario",
    "ridehail-env scenario",
    version=3,
    make="Make one from trip files: ridehail-env prepare FILE... --out DIR",
    repair="Prepare it again into a new folder.",
)
NEW_IN_FORMAT_3 = ("roads/boarding", "/party", "/booked")  # the ends of arrays' names
OUR_FILES = re.compile(r"(arrays-[0-9a-f]{16}|\.draft-[0-9a-f]{12})\.(npz|json)")


def check_destination(folder: PathLike) -> None:
    """Refuse a place that holds anything but a scenario, or that cannot be written."""
    path = Path(folder)
    if not os.path.isfile(path):
        try:
            check_writable(path / MANIFEST)
        except RideHailError as error:
            raise RideHailError(str(error).replace(str(path / MANIFEST), str(path))) from error
    if not path.exists() or (path.is_dir() and all(OUR_FILES.fullmatch(file.name) for file in path.iterdir())):
        return
    try:
        FORMAT.recognise(path)
    except RideHailError:
        raise RideHailError(
            f"{folder} exists and is not a scenario, so it is left alone. Choose a new folder."
        ) from None


def save(folder: PathLike, manifest: dict[str, Any], arrays: dict[str, Any]) -> None:
    """Write a scenario's fields and arrays into `folder`, whole or not at all."""
    path = Path(folder)
    try:
        check_destination(path)
        target = path.resolve()
        _remove_dead_drafts(target.parent)
        if path.exists():
            _write(path, manifest, arrays)
            return
        target.parent.mkdir(parents=True, exist_ok=True)
        with _holding(draft_beside(target.parent / "scenario")) as draft:
            try:
                _write(draft, manifest, arrays)
            except RideHailError as error:
                raise RideHailError(str(error).replace(str(draft), str(path))) from error
            draft.rename(target)
    except OSError as error:
        raise cannot_write(folder, error) from error


@contextmanager
def opened(folder: PathLike) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """Yield a folder's manifest and arrays. If the block cannot make sense of them, the folder is called damaged."""
    path = Path(folder)
    manifest = FORMAT.read(path)
    try:
        yield manifest, read_arrays(_archive(path, manifest))
    except FileNotFoundError as error:
        raise FORMAT.damaged(path, f"{Path(error.filename).name} is missing") from error
    except (KeyError, *NPZ_ERRORS) as error:
        raise FORMAT.damaged(path, "its files cannot be read") from error


@contextmanager
def _holding(draft: Path) -> Iterator[Path]:
    """Lock a draft folder, which tells others that its writer lives, and remove it in the end."""
    from filelock import FileLock

    lock = Path(f"{draft}.lock")
    with FileLock(lock, timeout=0):
        try:
            yield draft
        finally:
            shutil.rmtree(draft, ignore_errors=True)
            with suppress(OSError):
                lock.unlink()
    with suppress(OSError):  # Windows can remove a lock file only after its release.
        lock.unlink()


def _remove_dead_drafts(parent: Path) -> None:
    """Remove the draft folders that killed runs have left."""
    for draft in parent.glob(".draft-*"):
        with suppress(OSError):  # A draft whose writer still lives raises the lock's Timeout, an OSError.
            ours = all(OUR_FILES.fullmatch(file.name) or file.name == MANIFEST for file in draft.iterdir())
            if ours and re.fullmatch(r"\.draft-[0-9a-f]{12}(\..+)?", draft.name):
                with _holding(draft):
                    pass


def _write(folder: Path, manifest: dict[str, Any], arrays: dict[str, Any]) -> None:
    archive = _archive(folder, manifest)
    with written_whole(archive) as draft:
        np.savez(draft, **arrays)
    # Format 3 only adds arrays. A scenario without them is written as format 2, which earlier releases open too.
    needs_3 = any(name.endswith(NEW_IN_FORMAT_3) for name in arrays)
    header = FORMAT.header | {"format_version": 3 if needs_3 else 2}
    write_text(folder / MANIFEST, json.dumps(header | manifest, indent=1) + "\n")
    for file in folder.iterdir():
        if OUR_FILES.fullmatch(file.name) and file != archive:
            file.unlink()


def _archive(folder: Path, manifest: dict[str, Any]) -> Path:
    return folder / f"arrays-{manifest['fingerprint']}.npz"
