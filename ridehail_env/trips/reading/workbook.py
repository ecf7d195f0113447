"""The sheets of an Excel or OpenDocument workbook, each as a CSV file in memory."""

import csv
import datetime
import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import IO

from ridehail_env.plumbing.errors import RideHailError, import_extra
from ridehail_env.plumbing.inputs import NotTripsError, Source


@dataclass(frozen=True)
class Sheet(Source):
    """A source whose last layer is a sheet's name."""

    text: str = field(default="", repr=False)

    @contextmanager
    def open(self) -> Iterator[tuple[IO[bytes], Callable[[], float]]]:
        """The sheet as CSV, and a function that gives the share read so far."""
        data = self.text.encode("utf-8-sig")
        stream = io.BytesIO(data)
        yield stream, lambda: stream.tell() / len(data)


def sheets(source: Source) -> list[Source]:
    """The sheets that are not empty."""
    try:
        calamine = import_extra("python_calamine", "excel", f"Reading the workbook {source}")
    except RideHailError as error:
        raise NotTripsError(f"{error}, or save the sheet as CSV.") from error
    with source.open() as (stream, _):
        data = io.BytesIO(stream.read())
    found: list[Source] = []
    try:
        book = calamine.CalamineWorkbook.from_filelike(data)
        for sheet in book.sheets_metadata:
            is_table = sheet.typ == calamine.SheetTypeEnum.WorkSheet
            if is_table and (rows := book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)):
                csv.writer(text := io.StringIO(), delimiter="\t").writerows(map(_written, row) for row in rows)
                found.append(Sheet(source.path, (*source.layers, sheet.name), source.named, text.getvalue()))
    except calamine.CalamineError as error:
        raise NotTripsError(f"{source} cannot be read as a workbook ({error}). Save the sheet as CSV.") from error
    if not found:
        raise NotTripsError(f"The workbook {source} is empty. Export it again.")
    return found


def _written(cell: object) -> object:
    if isinstance(cell, float) and cell.is_integer():
        return int(cell)
    if isinstance(cell, datetime.timedelta):  # A time of day, or a duration, in the format [h]:mm:ss.
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return cell
