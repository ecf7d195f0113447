"""Both ends of each row, from coordinates, points, a route or zone ids."""

import numpy as np
import pyarrow as pa

from ridehail_env.plumbing.arrays import BoolArray, FloatArray
from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.trips.locating import points
from ridehail_env.trips.locating.shapes import ZoneShapes
from ridehail_env.trips.locating.zone_ids import written_ids
from ridehail_env.trips.options import COORDINATES, POINTS, ROUTE, ZONE_IDS, Options
from ridehail_env.trips.reading.columns import Given, Layout, checked
from ridehail_env.trips.reading.numeric import first_written, numbers, plain
from ridehail_env.trips.reading.tables import Batch, Table
from ridehail_env.trips.summary import Tally, shown
from ridehail_env.trips.tlc import TLC_URL, ZONES_PATH


def swap_mend(options: Options) -> str:
    """What to do about latitudes and longitudes that seem to be swapped."""
    return "leave out --swap-axes" if options.swap_axes else "pass --swap-axes"


def with_one_kind_of_place(table: Table, given: Given) -> Layout:
    """The table's layout with one kind of place. A column such as `origin` or `route` is known by its values."""
    layout = table.layout
    if not (kinds := [roles for roles in (POINTS, ROUTE) if layout.has(*roles)]):
        return layout
    for batch, _ in table.batches(Tally()):
        for roles in kinds:
            if roles[0] in given or points.style_of(points.as_text(batch[roles[0]])):
                return layout.without(*{*POINTS, *ROUTE, *ZONE_IDS} - set(roles))
        if any(batch[roles[0]].null_count < len(batch[roles[0]]) for roles in kinds):
            return checked(table.name, layout.without(*POINTS, *ROUTE), given)
    return layout.without(*ZONE_IDS, *(ROUTE if len(kinds) > 1 else ()))


class Ends:
    """Reads one table's places."""

    def __init__(self, table: Table, shapes: ZoneShapes | None, options: Options, tally: Tally) -> None:
        self._table = table
        self._shapes = shapes
        self._options = options
        self._tally = tally
        self._style: points.Style | None = None
        self._lon_first: bool | None = None

    def __call__(self, batch: Batch) -> tuple[FloatArray, BoolArray, FloatArray]:
        """Three arrays: (rows, 4) both ends, (rows,) whether both are known, and (rows, 4) the ends as written.

        The last is for finding duplicates. It has a zone's number in place of the point that was drawn in the zone.
        """
        layout = self._table.layout
        ends = np.full((len(batch["time"]), 4), np.nan)
        if layout.has(*COORDINATES):
            for column, role in enumerate(COORDINATES):
                ends[:, self._axis(column)] = numbers(batch[role])
        elif layout.has(*POINTS) or layout.has(*ROUTE):
            ends = self._from_points(batch, *(POINTS if layout.has(*POINTS) else ROUTE * 2))
        placed = _on_the_map(ends)
        written = ends
        if placed.all():
            return ends, placed, written
        if layout.has(*COORDINATES):
            self._note_bad_coordinates(batch, ends, ~placed)
        if layout.has(*ZONE_IDS):
            ids = [plain(batch[role]) for role in ZONE_IDS]
            if self._shapes:
                written = self._place_by_zone(ids, self._shapes, ends, placed)
            elif (written_ids(ids[0]) & written_ids(ids[1]) & ~placed).any():
                self._ask_for_shapes()
        return ends, placed, written

    def _axis(self, column: int) -> int:
        """Where the role at this position of `COORDINATES` goes in a row of ends."""
        return (1, 0, 3, 2)[column] if self._options.swap_axes else column

    def _from_points(self, batch: Batch, start: str, end: str) -> FloatArray:
        texts = [points.as_text(batch[role]) for role in (start, end)]
        where = f"{shown(self._table.layout.name(start))} of {self._table.name}"
        ends = np.full((len(texts[0]), 4), np.nan)
        self._style = style = self._style or points.style_of(texts[0])
        if style:
            ends = np.hstack([points.pairs(texts[0], style), points.pairs(texts[1], style, last=start == end)])
        known = ~np.isnan(ends).any(axis=1)
        if (value := first_written(texts[0], np.isnan(ends[:, 0]))) is not None:
            kind = "a route, like [[-87.6,41.8],[-87.7,41.9]]" if start == end else "a point, like POINT (-87.6 41.8)"
            self._tally.examples.setdefault("no_location", f"{shown(value)} in {where} is not {kind}.")
        if style and self._lon_first is None and known.any():
            a, b = np.median(ends[known, :2], axis=0)
            clear = not style.sure and points.is_habitable(a, b) != points.is_habitable(b, a)
            self._lon_first = (points.is_habitable(b, a) if clear else style.lon_first) != self._options.swap_axes
            order = "longitude, latitude" if self._lon_first else "latitude, longitude"
            if clear or style.sure or self._options.swap_axes:
                self._tally.notes.setdefault("axes", f"The points in {where} are read as {order}.")
            else:
                guess = f"Points like {a:.3f},{b:.3f} in {where} are read as {order}, which is a guess."
                self._tally.warnings.setdefault("axes", f"{guess} For the other order, pass --swap-axes.")
        ends = np.ascontiguousarray(ends[:, [1, 0, 3, 2]]) if self._lon_first else ends
        if (value := first_written(texts[0], np.abs(ends[:, 0]) > 90)) is not None:
            mend = f"If latitude and longitude are swapped, {swap_mend(self._options)}."
            self._tally.examples.setdefault("no_location", f"{shown(value)} in {where} is not in degrees. {mend}")
        return ends

    def _place_by_zone(
        self, ids: list[pa.Array], shapes: ZoneShapes, ends: FloatArray, placed: BoolArray
    ) -> FloatArray:
        found = shapes.find(ids, self._table.layout.name("pickup_zone"))
        wanted = (found >= 0).all(axis=1) & ~placed
        written = ends.copy()
        if wanted.any():
            inside = shapes.points_in(found[wanted].ravel())
            ends[wanted] = (inside[:, ::-1] if self._options.swap_axes else inside).reshape(-1, 4)
            written[wanted] = np.repeat(found[wanted], 2, axis=1).view(np.float64)
        placed |= wanted
        for column, shape in zip(ids, found.T, strict=True):
            if (value := first_written(column, shape < 0)) is not None:
                example = f"In {self._table.name}, zone {shown(value)} has no shape in {self._options.zones}."
                if not wanted.any():
                    example += (
                        f" If the ids are in another of its fields ({shapes.fields}), name it: --zone-field NAME."
                    )
                self._tally.examples.setdefault("no_location", example)
        return written

    def _ask_for_shapes(self) -> None:
        mend = (
            "Pass the zones' shapes, or a table of ids with their latitude and longitude: --zones FILE. For New York's "
            f"taxi zones that is {TLC_URL}/{ZONES_PATH}; prepare --tlc YYYY-MM downloads a month together with them."
        )
        if not self._table.layout.has(*COORDINATES):
            raise RideHailError(f"{self._table.name} has zone ids and no coordinates. {mend}")
        self._tally.examples["no_location"] = f"Rows of {self._table.name} have zone ids and no coordinates. {mend}"

    def _note_bad_coordinates(self, batch: Batch, ends: FloatArray, lost: BoolArray) -> None:
        """Keep an example of a bad coordinate.

        One that is out of range is usual GPS noise. One that is not a number may be misread, so it gets a warning.
        """
        rows = np.flatnonzero(lost)
        bad = ends[rows]
        swapped = _on_the_map(bad[:, [1, 0, 3, 2]]).sum() > len(ends) / 2
        for column, role in enumerate(COORDINATES):
            axis = self._axis(column)
            kind, most = ("longitude", 180) if axis % 2 else ("latitude", 90)
            if not (odd := ~(np.abs(bad[:, axis]) <= most)).any():
                continue
            array = batch[role].take(rows)
            where = f"in the column {shown(self._table.layout.name(role))} of {self._table.name}"
            if (value := first_written(array, np.isnan(bad[:, axis]))) is not None:
                warning = f"{shown(value)} {where} is not a number. Rows like that are dropped as no_location."
                self._tally.warnings.setdefault("not a number", warning)
            if (value := first_written(array, odd)) is not None:
                mend = f" Latitude and longitude seem to be swapped: {swap_mend(self._options)}." if swapped else ""
                self._tally.examples.setdefault(
                    "no_location", f"{shown(value)} {where} is not a {kind} in degrees.{mend}"
                )


def _on_the_map(ends: FloatArray) -> BoolArray:
    """Whether (rows, 4) coordinates are all in range, and none is a 0 that stands for unknown.

    A 0 is real only near the equator or the prime meridian: where the trip's other end is within a degree of it.
    """
    size = np.abs(ends)
    placed: BoolArray = (size[:, 0] <= 90) & (size[:, 1] <= 180) & (size[:, 2] <= 90) & (size[:, 3] <= 180)
    doubtful = np.unique(np.flatnonzero(size.ravel() == 0) // 4)
    zero = size[doubtful] == 0
    other_end = size[doubtful][:, [2, 3, 0, 1]]
    placed[doubtful] &= (zero.sum(axis=1) == 1) & (~zero | (other_end < 1)).all(axis=1)
    return placed
