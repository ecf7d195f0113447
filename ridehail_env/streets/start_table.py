"""The user's table of places where vehicles start."""

import os
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ridehail_env.plumbing.arrays import FloatArray
from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.plumbing.files import PathLike
from ridehail_env.trips.reading.vocabulary import LATITUDE, LONGITUDE, X, Y

if TYPE_CHECKING:
    from ridehail_env.trips.reading.small_table import SmallTable

Start = PathLike | ArrayLike  # a table of latitude and longitude, or its file


def read_points(start: Start) -> FloatArray:
    """(rows, 2) latitudes and longitudes of a file, a data frame or an array. It warns of what it does not use."""
    points, notes = _read(start)
    for note in notes:
        warnings.warn(note, stacklevel=1)
    return points


def count_rows(start: Start) -> int:
    """How many starting places there are."""
    return len(_read(start)[0])


def start_name(start: Start) -> str:
    """What messages call the table."""
    return str(start) if isinstance(start, str | os.PathLike) else "start"


def _read(start: Start) -> tuple[FloatArray, list[str]]:
    """The points, and notes on the rows and columns that are not used."""
    if (points := _plain_points(start)) is not None:
        return points, []

    table, points = read_places(start, "starting places", {}, frame_name="start")
    notes = list(table.notes)
    if table.unused:
        notes.append(
            f"These columns of {table.name} are not used: {', '.join(map(repr, table.unused)):.300}. "
            "Only the places are read, so every vehicle is on duty all day and has the same seats. "
            "To read seats, shifts and batteries too, give the table as --vehicles."
        )
    return points, notes


def read_places(
    source: Any, holds: str, roles: Mapping[str, Sequence[str]], *, frame_name: str
) -> tuple["SmallTable", FloatArray]:
    """A table that has a place in each row and may have the further `roles`; and its latitudes and longitudes."""
    from ridehail_env.trips.reading.small_table import Schema, read_table  # It loads pandas.

    schema = Schema(
        holds=holds,
        roles={"latitude": [*LATITUDE, Y], "longitude": [*LONGITUDE, X], **roles},
        required=[("latitude", "longitude")],
        without_header=("latitude", "longitude"),
        mend="Give a table with one column latitude and one column longitude, in degrees.",
    )
    given = source if isinstance(source, str | os.PathLike) else _as_frame(source, frame_name)
    table = read_table(given, schema, frame_name=frame_name)
    return table, np.column_stack([table.numbers("latitude", -90, 90), table.numbers("longitude", -180, 180)])


def _plain_points(start: Start) -> FloatArray | None:
    """`start` as an array, if it is just pairs of degrees. Those need no table reader."""
    if isinstance(start, str | os.PathLike) or hasattr(start, "columns"):
        return None
    with suppress(TypeError, ValueError):
        points = np.array(start, np.float64, ndmin=2)
        if points.shape[1:] == (2,) and (np.abs(points) <= (90, 180)).all():
            return points
    return None


def _as_frame(start: Any, name: str) -> Any:
    """A pandas frame of any library's frame, of a dict of columns, or of rows, whose first may name the columns."""
    import pandas as pd

    if isinstance(start, pd.DataFrame):
        return start
    if hasattr(start, "columns") and hasattr(start, "to_numpy"):
        return pd.DataFrame(start.to_numpy(), columns=list(start.columns))
    if isinstance(start, Mapping):
        try:
            return pd.DataFrame(dict(start))
        except (TypeError, ValueError) as error:
            raise RideHailError(f"The columns of {name} must be lists of one length ({error}).") from error
    if isinstance(start, list | tuple) and start and all(isinstance(row, Mapping) for row in start):
        return pd.DataFrame(list(start))
    rows = np.atleast_2d(np.asarray(start, object)).tolist()
    if rows and all(isinstance(name, str) and name[:1].isalpha() for name in rows[0]):
        return pd.DataFrame(rows[1:], columns=rows[0])
    return pd.DataFrame(rows)
