"""Text files: their encoding, their lines, and the fields of a line."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import IO

from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.plumbing.inputs import Source
from ridehail_env.plumbing.limits import MAX_LINE

SEPARATORS = "\t;|,"  # The comma is tried last, as it may be a decimal mark.
MOST_TITLE_LINES = 100  # The header is looked for in this many lines.
UNKNOWN_PAGE = "cp1252"  # It stands for any legacy code page: times and numbers read the same in all of them.
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def encoding_of(source: Source, given: str | None) -> str:
    """The encoding that a text file shows, or else the one that is `given`."""
    head = source.head()
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    # In UTF-16, every other byte of Latin text is zero.
    even_zeros = head[::2].count(0)
    odd_zeros = head[1::2].count(0)
    if max(even_zeros, odd_zeros) > len(head) / 3 and min(even_zeros, odd_zeros) < len(head) / 50:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    control_bytes = re.findall(rb"[\x00-\x08\x0e-\x19]", head)
    if len(control_bytes) > len(head) / 50:
        raise RideHailError(f"{source} is neither text nor Parquet. Export the table as CSV or Parquet.")
    if given:
        return given
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return UNKNOWN_PAGE
    return "utf-8"


def decoded(stream: IO[bytes], encoding: str) -> IO[str]:
    """The stream as text, with every kind of line end turned into a line feed."""
    return io.TextIOWrapper(stream, encoding, errors="replace", newline=None)


def lines_of(text: IO[str], source: Source) -> Iterator[str]:
    """The lines, without their ends. One above the limit is refused before it fills the memory."""
    while line := text.readline(MAX_LINE + 1):
        if len(line.rstrip("\n")) > MAX_LINE:
            raise line_too_long(source)
        yield line.rstrip("\n")


def fields(line: str, separator: str) -> list[str]:
    """The fields of one row; none if it cannot be split."""
    with suppress(csv.Error):
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return []


def line_too_long(source: Source) -> RideHailError:
    """The error for a line above the limit."""
    return RideHailError(
        f"{source} has a line of more than {MAX_LINE:,} characters, the limit. Give a table with a row on each line."
    )
