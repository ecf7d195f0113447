"""The folder of a trained policy: a JSON manifest and one archive of NumPy arrays, with no pickle.

The archive is named by its hash and written first. Replacing the manifest is the single step that switches
the folder to a better policy. The other files are for people and for resuming. Playing reads none of them.
"""

import hashlib
import io
import json
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock, Timeout

from ridehail_env import RideHailError
from ridehail_env.plumbing.files import cannot_write, check_writable, read_arrays, write_text, written_whole
from ridehail_env.plumbing.manifest import MANIFEST, FolderFormat

FORMAT = FolderFormat(
    "trained policy",
    "ridehail-env policy",
    version=2,
    make="Make one with: ridehail-env train --out DIR",
    repair="Copy it again, or train a new one.",
)
CHECKPOINT = "checkpoint.zip"
CURVE = "curve.png"
TENSORBOARD = "tensorboard"
LOCK = ".training.lock"
LEFTOVERS = re.compile(r"policy-[0-9a-f]{16}\.npz|\.draft-[0-9a-f]{12}\.\w+")

Manifest = dict[str, Any]


def pack(arrays: Mapping[str, Any]) -> bytes:
    """The archive of a policy's arrays."""
    buffer = io.BytesIO()
    np.savez_compressed(buffer, **arrays)
    return buffer.getvalue()


def unpack(archive: bytes) -> dict[str, Any]:
    """The arrays again."""
    return read_arrays(io.BytesIO(archive))


def digest(content: bytes) -> str:
    """A short hash."""
    return hashlib.sha256(content).hexdigest()[:16]


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other trainings out of `folder`. The system frees the lock of a process that is killed."""
    check_writable(folder / MANIFEST)
    new = [each for each in (folder, *folder.parents) if not each.exists()]
    try:
        lock = FileLock(folder / LOCK, blocking=False).acquire()
    except Timeout:
        raise RideHailError(f"Another training is writing to {folder}. Wait for it, or choose a new folder.") from None
    except OSError as error:
        raise cannot_write(folder, error) from error
    with lock:
        try:
            yield
        finally:
            with suppress(OSError):  # A training that was refused leaves nothing behind.
                (folder / LOCK).unlink()
                for each in new:
                    each.rmdir()


def check_destination(folder: Path, resume: bool) -> Manifest | None:
    """The manifest of the training to resume, if there is one. Anything else that is in the way is refused."""
    if all(LEFTOVERS.fullmatch(file.name) or file.name == LOCK for file in folder.glob("*")):
        return None  # It is new, or its training died before the first manifest.
    if resume:
        return read(folder)[0]
    mend = "Add --resume to go on training it, or choose" if (folder / CHECKPOINT).exists() else "Choose"
    raise RideHailError(f"{folder} is not empty, so it is left alone. {mend} a new folder.")


def write(folder: Path, manifest: Manifest, archive: bytes) -> None:
    """Store the policy, whole or not at all."""
    path = folder / f"policy-{digest(archive)}.npz"
    if not path.exists():
        with written_whole(path) as draft:
            draft.write_bytes(archive)
    header = {**FORMAT.header, "archive": digest(archive)}
    write_text(folder / MANIFEST, json.dumps(header | manifest | header, indent=1) + "\n")
    try:
        for file in folder.iterdir():
            if LEFTOVERS.fullmatch(file.name) and file != path:
                file.unlink()
    except OSError as error:
        raise cannot_write(folder, error) from error


def read(folder: Path) -> tuple[Manifest, bytes]:
    """The manifest, and the archive that it names."""
    manifest = FORMAT.read(folder)
    name = f"policy-{manifest.get('archive')}.npz"
    if not LEFTOVERS.fullmatch(name) or not {"options", "fit", "curve"} <= manifest.keys():
        raise FORMAT.damaged(folder, f"{MANIFEST} is incomplete")
    try:
        archive = (folder / name).read_bytes()
    except OSError as error:
        raise FORMAT.damaged(folder, f"{name} cannot be read") from error
    if digest(archive) != manifest["archive"]:
        raise FORMAT.damaged(folder, f"{name} does not match its hash")
    return manifest, archive
