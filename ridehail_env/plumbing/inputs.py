"""Finding files by folder and glob, opening them through gzip and zip, and telling by content what they are."""

import bz2
import glob
import gzip
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import IO, Any

from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.plumbing.files import PathLike

SUFFIXES = {".csv", ".tsv", ".txt", ".parquet", ".parq", ".pq", ".zip", ".gz", ".bz2", ".xz"}
# In a folder or an archive, files with these endings are skipped. Any other file is opened to see what it holds.
NEVER_TRIPS = re.compile(
    r"(?i)\.(md|rst|pdf|docx?|png|jpe?g|gif|svg|py|pyc|ipynb|r|sh|shp|shx|dbf|prj|cpg|sbn|sbx|crc)$"
)
LEFT_OVER = re.compile(r"(?i)(~|\.(bak|old|orig|tmp|part|partial|crdownload|download))$")
UNPACKERS: dict[bytes, Callable[[IO[bytes]], Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
MOST_LAYERS = 4
READ_ERRORS = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, NotImplementedError)
ZIP = (b"PK\x03\x04", b"PK\x05\x06")
OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
# What people pass by mistake, by how the file begins. `rows` is what the table should hold.
MISTAKES = [
    (rb"version https://git-lfs", "a Git LFS pointer, not the data. Fetch the real file with: git lfs pull"),
    (rb"(?s)<.*<Code>AccessDenied", "a server's Access Denied reply, saved in place of the data. Download it again"),
    (rb"(?s)<.{0,200}Error>\s*<Code>", "a server's error reply, saved in place of the data. Download it again"),
    (rb"(?is)(?=<).*<(!doctype html|html|body)", "an HTML page, saved in place of the data. Download the raw file"),
    (rb"(?s)(?=<).*<graphml", "a GraphML network, not a table of {rows}. A road network goes after --roads"),
    (rb"(?s)(?=<).*<osm|.{4,8}OSMHeader", "an OpenStreetMap extract, not a table of {rows}. It goes after --roads"),
    (rb"<\?xml", "an XML document, not a table of {rows}. Export the {rows} as CSV or Parquet"),
    (rb'(?s)\{.*"Feature|\x00\x00\x27\x0a', "a file of shapes, not a table of {rows}. Zone shapes go after --zones"),
    (rb'\[?\s*\{\s*"', "JSON, not a table of {rows}. Export the {rows} as CSV or Parquet"),
    (rb"ARROW1|SQLite format|%PDF|\x80[\x02-\x05]", "neither CSV nor Parquet. Export the {rows} as one of those"),
    (rb"(?s)7z\xbc\xaf|Rar!|\x28\xb5\x2f\xfd|.{257}ustar", "an archive other than zip, gz, bz2 or xz. Unpack it"),
]


class NotTripsError(RideHailError):
    """A sound file of something else. In a folder or an archive, it is passed over."""


@dataclass(frozen=True)
class Source:
    """A file, or a file inside archives."""

    path: Path
    layers: tuple[bytes | str, ...] = ()  # from the outside in: a key of `UNPACKERS`, or the name of a zip member
    named: bool = True  # False if it was merely found in a folder

    def __str__(self) -> str:
        return "/".join([str(self.path), *(layer for layer in self.layers if isinstance(layer, str))])

    @property
    def claims_data(self) -> bool:
        """Whether the user names it, or its ending is a table's. A fault in such a file stops the run."""
        is_member = any(isinstance(layer, str) for layer in self.layers)
        return (self.named and not is_member) or PurePosixPath(str(self)).suffix.lower() in SUFFIXES

    @contextmanager
    def open(self) -> Iterator[tuple[IO[bytes], Callable[[], float]]]:
        """The unpacked bytes, and a function that gives the share of the file read so far."""
        try:
            with ExitStack() as stack:
                stream: IO[bytes] = stack.enter_context(self.path.open("rb"))
                file = stream
                size = max(1, self.path.stat().st_size)
                for layer in self.layers:
                    if isinstance(layer, bytes):
                        stream = stack.enter_context(UNPACKERS[layer](stream))
                    else:
                        stream = stack.enter_context(stack.enter_context(zipfile.ZipFile(stream)).open(layer))
                yield stream, lambda: file.tell() / size
        except READ_ERRORS as error:
            if isinstance(error, OSError) and error.strerror:
                raise RideHailError(f"Cannot read {self}: {error.strerror}.") from error
            raise RideHailError(f"{self} is damaged or cut short ({error}). Download or pack it again.") from error

    def head(self, size: int = 4096) -> bytes:
        """The first bytes."""
        with self.open() as (stream, _):
            return stream.read(size)


def existing_file(path: PathLike, what: str) -> Path:
    """`path`, if there is a plain file."""
    file = Path(path).expanduser()
    if not os.path.isfile(file):
        raise RideHailError(f"There is no file at {path}. Give the path of {what}.")
    return file


def find(pattern: PathLike) -> list[Source]:
    """The files that a path, a folder or a glob names, in order of name."""
    text = os.path.expanduser(os.fspath(pattern))
    if re.match(r"\w{2,}://", text):
        raise RideHailError(f"{text} is an address. Download the file first; --tlc YYYY-MM does that for TLC's months.")
    paths = [text] if os.path.exists(text) else sorted(glob.glob(text, recursive=True))
    if not paths:
        raise RideHailError(f"There is no file at {pattern}. Check the path.")
    sources = []
    for path in map(Path, paths):
        if path.is_dir():
            files = [file for file in sorted(path.rglob("*")) if _is_data(file.relative_to(path).as_posix())]
            sources += [Source(file, named=False) for file in files if file.is_file()]
        elif path.is_file():
            sources.append(Source(path))
        else:
            raise RideHailError(f"{path} is not a plain file. Save the trips to a file first.")
    if not sources:
        raise RideHailError(f"{pattern} holds no CSV or Parquet file. Give the folder of the trip files.")
    return sources


def unpack(source: Source, rows: str = "trips") -> list[Source]:
    """The source itself, or what is packed in it. `rows` is what it should hold, for messages."""
    head = source.head(8)
    if len(source.layers) > MOST_LAYERS:
        raise RideHailError(f"{source.path} is packed more than {MOST_LAYERS} times over. Unpack it.")
    for magic in UNPACKERS:
        if head.startswith(magic):
            return unpack(replace(source, layers=(*source.layers, magic)), rows)
    if not head.startswith(ZIP):
        return [source]
    with source.open() as (stream, _), zipfile.ZipFile(stream) as archive:
        names = sorted(archive.namelist())
        if any(member.flag_bits & 1 for member in archive.infolist()):
            raise RideHailError(f"{source} is locked with a password. Unpack it.")
    if "[Content_Types].xml" in names or "mimetype" in names:
        return [source]
    members = [replace(source, layers=(*source.layers, name)) for name in names if _is_data(name)]
    if not members:
        shapes = any(name.lower().endswith(".shp") for name in names)
        mend = "Zone shapes go after --zones." if shapes else f"Give the files of {rows} themselves."
        raise NotTripsError(f"{source} holds no CSV or Parquet file. {mend}")
    return [inner for member in members for inner in unpack(member, rows)]


def is_workbook(source: Source) -> bool:
    """Whether a source that `unpack` gives is an office document."""
    return source.head(4).startswith((*ZIP, OLD_WORKBOOK))


def refuse_mistakes(source: Source, head: bytes, rows: str = "trips") -> None:
    """Say what a file really is, if it is one of the things that people pass in place of a table."""
    if not source.claims_data and LEFT_OVER.search(str(source)):
        raise NotTripsError(f"{source} is named like a backup or an unfinished download. Rename it to have it read.")
    for pattern, what in MISTAKES:
        if re.match(pattern, head.removeprefix(b"\xef\xbb\xbf").lstrip()):
            raise RideHailError(f"{source} is {what.format(rows=rows)}.")


def _is_data(name: str) -> bool:
    """Whether a file found in a folder or an archive is worth a look."""
    path = PurePosixPath(name)
    if name.endswith("/") or any(part.startswith((".", "_")) for part in path.parts[:-1]):
        return False
    if path.suffix.lower() in SUFFIXES:
        return not path.name.startswith(".")
    is_note = re.fullmatch(r"(?i)[._].*|~\$.*|readme|licen[cs]e|thumbs\.db|desktop\.ini", path.name)
    return not is_note and not NEVER_TRIPS.search(name)
