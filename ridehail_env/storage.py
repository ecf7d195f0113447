"""The scenario folder: a JSON manifest and one archive of NumPy arrays, with no pickle.

The archive is named by the scenario's fingerprint and written first. Replacing the manifest is the
single step that switches a folder from the old scenario to the new one.
"""

import json
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.plumbing.files import (
    NPZ_ERRORS,
    PathLike,
    cannot_write,
    draft_beside,
    read_arrays,
    write_text,
    written_whole,
)
from ridehail_env.plumbing.manifest import MANIFEST, FolderFormat

FORMAT = FolderFormat(
    "scenario",
    "ridehail-env scenario",
    version=2,
    make="Make one from trip files: ridehail-env prepare FILE... --out DIR",
    repair="Prepare it again into a new folder.",
)
OUR_FILES = re.compile(r"(arrays-[0-9a-f]{16}|\.draft-[0-9a-f]{12})\.(npz|json)")


def check_destination(folder: PathLike) -> None:
    """Refuse a place that holds anything but a scenario."""
    path = Path(folder)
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
        if path.exists():
            _write(path, manifest, arrays)
            return
        draft = draft_beside(path)
        try:
            _write(draft, manifest, arrays)
            draft.rename(path)
        except RideHailError as error:
            raise RideHailError(str(error).replace(str(draft), str(path))) from error
        finally:
            shutil.rmtree(draft, ignore_errors=True)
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


def _write(folder: Path, manifest: dict[str, Any], arrays: dict[str, Any]) -> None:
    archive = _archive(folder, manifest)
    with written_whole(archive) as draft:
        np.savez(draft, **arrays)
    write_text(folder / MANIFEST, json.dumps(FORMAT.header | manifest, indent=1) + "\n")
    for file in folder.iterdir():
        if OUR_FILES.fullmatch(file.name) and file != archive:
            file.unlink()


def _archive(folder: Path, manifest: dict[str, Any]) -> Path:
    return folder / f"arrays-{manifest['fingerprint']}.npz"
