"""Which column holds what. Layouts are told apart by their columns alone, in any letter case and spacing."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product

from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.plumbing.inputs import NotTripsError
from ridehail_env.trips.options import COORDINATES, RIDE_TIMES, ZONE_IDS
from ridehail_env.trips.summary import shown


def _spellings(starts: str, ends: str) -> list[str]:
    return [start + end for end, start in product(ends.split(), starts.split())]


PICKUP = "pickup start origin pickupcentroid startstation pu from"
DROPOFF = "dropoff end destination dropoffcentroid endstation do to dest"
LATITUDE, LONGITUDE, ZONE = "latitude lat", "longitude lon lng long", "locationid zoneid zone communityarea"
REQUEST_TIMES = _spellings("request", "datetime timestamp time")
PICKUP_TIMES = [
    *_spellings("tpeppickup lpeppickup trippickup pickup tripstart start", "datetime timestamp time date"),
    *["startedat", "pickupat", "datetime", "timestamp", "time"],
]
DROPOFF_TIMES = [
    *_spellings("tpepdropoff lpepdropoff tripdropoff dropoff tripend end", "datetime timestamp time date"),
    *["endedat", "dropoffat", "completedon", "completedat", "destinationdatetimetr", "arrivaltime"],
]
DURATIONS = _spellings(
    "tripduration rideduration duration triptime traveltime", "seconds secs insecs sec s ms minutes min"
)
# For each role, the names that it goes by, the best first.
NAMES = {
    "time": REQUEST_TIMES + PICKUP_TIMES,
    "pickup_lat": _spellings(PICKUP, LATITUDE),
    "pickup_lon": _spellings(PICKUP, LONGITUDE),
    "dropoff_lat": _spellings(DROPOFF, LATITUDE),
    "dropoff_lon": _spellings(DROPOFF, LONGITUDE),
    "pickup_zone": [*_spellings(PICKUP, ZONE), "locationid"],
    "dropoff_zone": _spellings(DROPOFF, ZONE),
    "dropoff_time": DROPOFF_TIMES,
    "duration": ["tripseconds", *DURATIONS, "tripduration", "rideduration", "duration", "triptime", "traveltime"],
    "fare": ["totalamount", "totalamt", "triptotal", "fareamount", "fareamt", "fare"],
}
EXAMPLE = "--columns time=NAME,pickup_lat=NAME,pickup_lon=NAME,dropoff_lat=NAME,dropoff_lon=NAME"


def plain_name(name: object) -> str:
    """A column's name without case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", str(name).casefold())


@dataclass(frozen=True)
class Layout:
    """A table's columns, and the position of each role that was found.

    Beside the roles that users can name, there are `fare`, and `second_time`: the pickup time of a table whose
    `time` is that of the request.
    """

    names: tuple[str, ...]
    positions: Mapping[str, int]

    def has(self, *roles: str) -> bool:
        """Whether all of these roles have a column."""
        return all(role in self.positions for role in roles)

    def name(self, role: str) -> str:
        """The column that holds a role."""
        return self.names[self.positions[role]]

    def without(self, *roles: str) -> "Layout":
        """The same table with these roles left unread."""
        return Layout(self.names, {role: place for role, place in self.positions.items() if role not in roles})

    @property
    def complete(self) -> bool:
        """Whether there is a time and a place for both ends."""
        return self.has("time") and (self.has(*COORDINATES) or self.has(*ZONE_IDS))

    @property
    def kind(self) -> frozenset[str]:
        """Equal for tables with the same columns. Such tables are judged together."""
        return frozenset(map(plain_name, self.names)) - {""}


def match(names: Sequence[str], given: Mapping[str, str | int]) -> Layout:
    """The roles that can be found among `names`. Those `given` by the user are looked for nowhere else."""
    names = [name.strip() for name in names]
    plain = [plain_name(name) for name in names]

    def first_of(spellings: Sequence[str]) -> int | None:
        return next((plain.index(spelling) for spelling in spellings if spelling in plain), None)

    found = {role: first_of(spellings) for role, spellings in NAMES.items()}
    if "time" not in given and (time := found["time"]) is not None:
        if plain[time] in REQUEST_TIMES:
            found["second_time"] = first_of(PICKUP_TIMES)
        if plain[time].endswith("time"):
            found["date"] = first_of([plain[time].removesuffix("time") + "date"])
    if "dropoff_time" in given:
        found["duration"] = None
    by_zone = bool(given.keys() & set(ZONE_IDS))
    if by_zone != bool(given.keys() & set(COORDINATES)):
        found |= dict.fromkeys(COORDINATES if by_zone else ZONE_IDS)
    for role, column in given.items():
        text = str(column).strip()
        found[role] = names.index(text) if text in names else first_of([plain_name(text)])
        if found[role] is None and text.isdecimal() and 1 <= int(text) <= len(names):
            found[role] = int(text) - 1
    layout = Layout(tuple(names), {role: position for role, position in found.items() if position is not None})
    # Beside coordinates, only TLC's ids are of use: tables that join its years have one or the other in each row.
    tlc_ids = layout.has(*ZONE_IDS) and plain_name(layout.name("pickup_zone")).endswith("locationid")
    unused = (() if tlc_ids else ZONE_IDS) if layout.has(*COORDINATES) else COORDINATES if layout.complete else ()
    return layout.without(*unused)


def checked(table: str, layout: Layout, given: Mapping[str, str | int]) -> Layout:
    """`layout`, if trips can be read with it."""
    listing = ", ".join(shown(name) for name in layout.names[:25]) + (", ..." if len(layout.names) > 25 else "")
    for role, column in given.items():
        if not layout.has(role) and not (role in ZONE_IDS and layout.has(*COORDINATES)):
            kind = RideHailError if layout.positions else NotTripsError
            raise kind(f"{table} has no column {shown(column)} for {role}. Its columns are {listing}.")
    if layout.complete:
        for role in layout.positions.keys() - given.keys():
            if layout.names.count(layout.name(role)) > 1 and role not in ("fare", *RIDE_TIMES):
                raise RideHailError(
                    f"{table} has more than one column {shown(layout.name(role))}. "
                    f"Choose one by its number: --columns {role}={layout.positions[role] + 1}"
                )
        return layout
    if not layout.has("time") and len(layout.positions.keys() - {"fare", *RIDE_TIMES}) < 2:
        raise NotTripsError(
            f"{table} has no trip columns that are known by name; it begins {listing}. "
            f"Name them, or give their numbers if there is no header: {EXAMPLE}"
        )
    places = ZONE_IDS if layout.positions.keys() & set(ZONE_IDS) else COORDINATES
    missing = [role for role in ("time", *places) if not layout.has(role)]
    flag = "--columns " + ",".join(f"{role}=NAME" for role in missing)
    if missing in (["dropoff_zone"], ["dropoff_lat", "dropoff_lon"]):
        raise RideHailError(
            f"{table} has no drop-off place, and a request needs both ends. TLC's for-hire files have it from "
            f"mid 2017 on. If one of {listing} holds it, say so: {flag}"
        )
    raise RideHailError(f"{table} has no column known as {' or '.join(missing)} among {listing}. Name it: {flag}")
