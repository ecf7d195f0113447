"""The folder of a trained policy: a JSON manifest and one archive of NumPy arrays, with no pickle.

The archive is named by its hash and written first. Replacing the manifest is the single step that switches
the folder to a better policy. The other files serve people and resuming; playing the policy reads none of them.
"""

import hashlib
import io
import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ridehail_env import RideHailError
from ridehail_env.files import cannot_write, check_writable, write_text, written_whole

FORMAT = "ridehail-env policy"
FORMAT_VERSION = 1
MANIFEST, CHECKPOINT, CURVE, TENSORBOARD = "manifest.json", "checkpoint.zip", "curve.png", "tensorboard"
LEFTOVERS = re.compile(r"policy-[0-9a-f]{16}\.npz|\.draft-[0-9a-f]{12}\.\w+")

Manifest = dict[str, Any]


def pack(arrays: Mapping[str, Any]) -> bytes:
    """The archive of a policy's arrays."""
    buffer = io.BytesIO()
    np.savez_compressed(buffer, **arrays)
    return buffer.getvalue()


def unpack(archive: bytes) -> dict[str, Any]:
    """The arrays again."""
    with np.load(io.BytesIO(archive), allow_pickle=False) as arrays:
        return dict(arrays)


def digest(content: bytes) -> str:
    """A short hash."""
    return hashlib.sha256(content).hexdigest()[:16]


def is_unused(folder: Path) -> bool:
    """Whether `folder` is absent, or holds no more than a training that died before its first manifest."""
    return not folder.exists() or (folder.is_dir() and all(LEFTOVERS.fullmatch(file.name) for file in folder.iterdir()))


def check_destination(folder: Path, resume: bool) -> Manifest | None:
    """The manifest of the training to resume, if there is one. Anything else that is in the way is refused."""
    check_writable(folder / MANIFEST)
    if is_unused(folder):
        return None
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
    header = {"format": FORMAT, "format_version": FORMAT_VERSION, "archive": digest(archive)}
    write_text(folder / MANIFEST, json.dumps(header | manifest | header, indent=1) + "\n")
    try:
        for file in folder.iterdir():
            if LEFTOVERS.fullmatch(file.name) and file != path:
                file.unlink()
    except OSError as error:
        raise cannot_write(folder, error) from error


def read(folder: Path) -> tuple[Manifest, bytes]:
    """The manifest, and the archive that it names."""
    manifest = _read_manifest(folder)
    version = manifest.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise RideHailError(
            f"{folder} has policy format {version}, newer than the format {FORMAT_VERSION} that this "
            "ridehail-env reads. Upgrade ridehail-env."
        )
    if version != FORMAT_VERSION:
        raise damaged(folder, f"its format version is {version!r}")
    name = f"policy-{manifest.get('archive')}.npz"
    if not LEFTOVERS.fullmatch(name) or not {"options", "fit", "curve"} <= manifest.keys():
        raise damaged(folder, f"{MANIFEST} is incomplete")
    try:
        archive = (folder / name).read_bytes()
    except OSError as error:
        raise damaged(folder, f"{name} cannot be read") from error
    if digest(archive) != manifest["archive"]:
        raise damaged(folder, f"{name} does not match its hash")
    return manifest, archive


def damaged(folder: Path, cause: str) -> RideHailError:
    """The error for a folder that is ours but cannot be used."""
    return RideHailError(f"The trained policy {folder} is damaged: {cause}. Copy it again, or train a new one.")


def _read_manifest(folder: Path) -> Manifest:
    mend = "Make one with: ridehail-env train --out DIR"
    if not folder.exists():
        raise RideHailError(f"There is no trained policy at {folder}. {mend}")
    if not (folder / MANIFEST).is_file():
        raise RideHailError(f"{folder} is not the folder of a trained policy: it has no {MANIFEST}. {mend}")
    try:
        manifest = json.loads((folder / MANIFEST).read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        raise damaged(folder, f"{MANIFEST} cannot be read as JSON") from error
    if not isinstance(manifest, dict) or manifest.get("format") != FORMAT:
        raise RideHailError(
            f"{folder} is not the folder of a trained policy: its {MANIFEST} describes something else. {mend}"
        )
    return manifest
