"""Writing files whole or not at all, reading ones that may be damaged, and the cache folder."""

import json
import os
import tempfile
import tokenize
import uuid
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

import numpy as np
from platformdirs import user_cache_path

from ridehail_env.plumbing.errors import RideHailError

PathLike = str | os.PathLike[str]
# What reading a missing, cut or damaged .npz file can raise.
NPZ_ERRORS = (
    *(OSError, ValueError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error),
    *(tokenize.TokenError, SyntaxError, TypeError, OverflowError, MemoryError),  # from an array's header
)
MAX_NESTING = 100  # JSON may be nested this deep. Printing, copying and pickling can follow much deeper values.


def read_arrays(source: PathLike | IO[bytes]) -> dict[str, Any]:
    """The arrays of an .npz file, or one of `NPZ_ERRORS`. Unlike `np.load`, it checks every array's checksum."""
    arrays = {}
    with zipfile.ZipFile(source) as archive:
        for entry in archive.infolist():
            with archive.open(entry) as file:
                arrays[entry.filename.removesuffix(".npy")] = np.lib.format.read_array(file, allow_pickle=False)
                # Reading to the end makes zipfile test the checksum. A damaged archive can also hide its later entries
                # in this one's comment.
                if file.read(1) or entry.comment:
                    raise zipfile.BadZipFile(f"{entry.filename} has bytes left over")
    return arrays


def read_json(text: str | bytes, **options: Any) -> Any:
    """`json.loads`, which raises ValueError for nesting that is too deep as well."""
    with suppress(RecursionError):
        value = json.loads(text, **options)
        level = [value]
        for _ in range(MAX_NESTING + 1):
            level = [item for parent in level for item in _children(parent)]
            if not level:
                return value
    raise ValueError(f"it is nested more than {MAX_NESTING} deep")


def _children(value: Any) -> Iterable[Any]:
    if isinstance(value, dict):
        return value.values()
    return value if isinstance(value, list) else ()


def cache_folder() -> Path:
    """`$RIDEHAIL_CACHE`, or the user's cache folder. It may not exist yet."""
    return Path(os.environ.get("RIDEHAIL_CACHE") or user_cache_path("ridehail-env"))


def draft_beside(path: Path) -> Path:
    """A fresh hidden name in the folder of `path`, with the same suffix."""
    return path.with_name(f".draft-{uuid.uuid4().hex[:12]}{path.suffix}")


def check_writable(path: PathLike) -> None:
    """Refuse a file that could not be written. Call it before long work, so that the work is not lost."""
    if os.path.exists(path) and not os.path.isfile(path):
        raise RideHailError(f"{path} is not a plain file. Give the name of a file to write.")
    target = Path(os.path.realpath(path))
    folder = next(parent for parent in target.parents if os.path.lexists(parent))
    if not os.path.isdir(folder) or not os.access(folder, os.W_OK):
        raise RideHailError(f"Cannot write {path}: {folder} is not a writable folder. Choose another place.")
    try:
        for name in target.relative_to(folder).parts:
            with suppress(FileNotFoundError):
                (folder / name).stat()  # A name may be too long, or a link to itself.
        # A folder may seem writable and not be, so try it. On Windows such a try could hang.
        if os.name == "posix":
            tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise RideHailError(f"Cannot write {path}: {error.strerror}. Choose another place.") from error


@contextmanager
def written_whole(path: PathLike) -> Iterator[Path]:
    """Yield a draft to write to. It becomes `path` if the block ends well, and is removed otherwise."""
    check_writable(path)
    target = Path(path).resolve()
    draft = draft_beside(target)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise cannot_write(path, error) from error
    finally:
        if os.path.exists(draft):
            draft.unlink()


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text whole or not at all."""
    with written_whole(path) as draft:
        draft.write_text(text, encoding="utf-8")


def cannot_write(path: PathLike, error: OSError) -> RideHailError:
    """The error for a failed write."""
    return RideHailError(f"Cannot write {path}: {error.strerror or error}. Free some space or choose another place.")
