"""The header of a text file of trips: its separator, its columns, and where its rows begin."""

import re
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.plumbing.inputs import NotTripsError, Source
from ridehail_env.trips.options import PLACES, Options
from ridehail_env.trips.reading.columns import Given, Layout, checked, match
from ridehail_env.trips.reading.text import (
    MOST_TITLE_LINES,
    SEPARATORS,
    UNKNOWN_PAGE,
    decoded,
    encoding_of,
    fields,
    lines_of,
)

CODE_PAGES = ["gbk", "cp949", "cp932", "big5", "cp1251", "cp1250", "cp1253", "cp1254", "cp1255", "cp1256", "cp874"]


@dataclass(frozen=True)
class Header:
    """What the top of a text file says about the rest."""

    encoding: str
    separator: str
    lines: int  # before the first row
    width: int  # fields that a row must have; any more must be empty
    layout: Layout


def read_header(source: Source, options: Options) -> Header:
    """The first line that names a trip's columns, or with columns given by number, the first that holds a trip."""
    encoding = encoding_of(source, options.encoding)
    try:
        return _read_header(source, options.columns, encoding)
    except UnicodeError as error:
        raise RideHailError(f"{source} is not in {encoding}. Give another --encoding, or none.") from error
    except RideHailError as error:
        # Names that are not ASCII may have been read in the wrong code page.
        if encoding not in (UNKNOWN_PAGE, options.encoding) or str(error).isascii():
            raise
        if page := next((page for page in CODE_PAGES if _has_columns(source, options.columns, page)), None):
            raise RideHailError(f"{source} has those columns in another encoding. Pass --encoding {page}") from error
        mend = "If these names are garbled, give the file's encoding, like --encoding gbk, cp949, cp932 or cp1251."
        raise type(error)(f"{str(error).removesuffix('.')}. {mend}") from error


def _read_header(source: Source, given: Given, encoding: str) -> Header:
    numbers = {role for role, column in given.items() if str(column).strip().isdecimal()}
    numbered = numbers == set(given) and any(numbers >= {"time", *roles} for roles in PLACES)
    best = Layout((), {})
    best_score = (0, 0)
    with source.open() as (stream, _), decoded(stream, encoding) as text:
        lines = lines_of(text, source)
        for number, line in enumerate(islice(lines, MOST_TITLE_LINES)):
            for separator in SEPARATORS:
                names = fields(line, separator)
                layout = match(names, given)
                if numbered:
                    layout = match([str(position + 1) for position in range(len(names))], given)
                    if layout.complete and _is_row(names, layout.positions["time"]):
                        return Header(encoding, separator, number, len(names), checked(str(source), layout, given))
                elif layout.complete:
                    width = _width(layout, [fields(row, separator) for row in islice(lines, 20)])
                    return Header(encoding, separator, number + 1, width, checked(str(source), layout, given))
                score = (len(layout.positions), sum(bool(name.strip()) for name in names))
                if score > best_score:
                    best = layout
                    best_score = score
    if not best.names:
        raise NotTripsError(f"{source} is empty. Download or export it again.")
    checked(str(source), best, given)
    raise RideHailError(f"Column {given['time']} of {source} holds no times. Columns are numbered from 1.")


def _has_columns(source: Source, given: Given, encoding: str) -> bool:
    with suppress(RideHailError):
        return _read_header(source, given, encoding).layout.complete
    return False


def _is_row(names: list[str], time: int) -> bool:
    """Whether a line's fields hold a trip, and are neither names nor the numbers that pandas gives for names."""
    counted = [name for name in names if name] == [str(number) for number in range(sum(map(bool, names)))]
    return not counted and bool(re.search(r"^\s*\d[\d.,:]*\s*$|\d.*\d.*\d", names[time]))


def _width(layout: Layout, rows: list[list[str]]) -> int:
    """How many fields a row must have. Nameless columns at the end do not count if most `rows` leave them empty."""
    width = len(layout.names)
    rows = [row for row in rows if "".join(row).strip()]
    while not layout.names[width - 1] and width - 1 not in layout.positions.values():
        if sum(len(row) >= width and bool(row[width - 1].strip()) for row in rows) > len(rows) / 2:
            break
        width -= 1
    return width
