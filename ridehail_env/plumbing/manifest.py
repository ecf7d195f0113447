"""The versioned JSON file that says what a stored folder is."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.plumbing.files import PathLike, read_json

MANIFEST = "manifest.json"


@dataclass(frozen=True)
class FolderFormat:
    """A kind of stored folder, and the advice that its errors give."""

    kind: str  # like "scenario"
    tag: str  # the manifest's `format`
    version: int  # This version is written. Every version from 1 up to it is read.
    make: str  # how to get such a folder
    repair: str  # what to do with a damaged one

    @property
    def header(self) -> dict[str, Any]:
        """The keys that a manifest of this format begins with."""
        return {"format": self.tag, "format_version": self.version}

    def recognise(self, folder: Path) -> dict[str, Any]:
        """The manifest of a folder of this kind, whatever its version."""
        if not folder.exists():
            raise RideHailError(f"There is no {self.kind} at {folder}. {self.make}")
        other = f"{folder} is not the folder of a {self.kind}"
        if not (folder / MANIFEST).is_file():
            raise RideHailError(f"{other}: it has no {MANIFEST}. {self.make}")
        try:
            manifest = read_json((folder / MANIFEST).read_bytes())
        except (OSError, ValueError) as error:
            raise self.damaged(folder, f"{MANIFEST} cannot be read as JSON") from error
        if not isinstance(manifest, dict) or manifest.get("format") != self.tag:
            raise RideHailError(f"{other}: its {MANIFEST} describes something else. {self.make}")
        return manifest

    def read(self, folder: Path) -> dict[str, Any]:
        """The manifest, if this release can open the folder."""
        manifest = self.recognise(folder)
        version = manifest.get("format_version")
        if isinstance(version, int) and version > self.version:
            raise RideHailError(
                f"{folder} has {self.kind} format {version}, newer than the format {self.version} that this "
                "ridehail-env reads. Upgrade ridehail-env."
            )
        if version not in range(1, self.version + 1):
            raise self.damaged(folder, f"its format version is {version!r}")
        return manifest

    def damaged(self, folder: PathLike, cause: str) -> RideHailError:
        """The error for a folder of this kind that cannot be used."""
        return RideHailError(f"The {self.kind} {folder} is damaged: {cause}. {self.repair}")
