"""Which column holds what. Layouts are told apart by their columns alone, in any letter case and spacing."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.plumbing.inputs import NotTripsError
from ridehail_env.plumbing.shell import command_line
from ridehail_env.trips.options import COORDINATES, PLACES, POINTS, RIDE_TIMES, ROUTE, ZONE_IDS
from ridehail_env.trips.reading import vocabulary
from ridehail_env.trips.reading.vocabulary import ANY_TIMES, NAMES, PICKUP_TIMES, REQUEST_TIMES, plain_name
from ridehail_env.trips.summary import shown

Given = Mapping[str, str | int]  # from a role to the column that the user names
OPTIONAL = ("date", "earliest", "party", "fare", "maybe_count", *RIDE_TIMES)
OTHER_PLACES = (
    "Places may instead be ids (the roles pickup_zone and dropoff_zone), points (pickup and dropoff) or a line (route)."
)


@dataclass(frozen=True)
class Layout:
    """A table's columns, and the position of each role that was found.

    Beside the roles that users can name, there are `fare`; `second_time`, the pickup time of a table whose `time` is
    that of the request; and `maybe_count`, a column that is named like a number of trips.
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

    def flag(self, given: Given, **places: int) -> str:
        """The `--columns` that keeps what is `given`, and gives more roles to the columns at these positions."""
        names = {role: self.names[place] for role, place in places.items()}
        # A column is given by its number where its name repeats or holds a comma.
        clear = {role: name for role, name in names.items() if self.names.count(name) == 1 and "," not in name}
        return columns_flag({**given, **{role: clear.get(role) or place + 1 for role, place in places.items()}})

    @property
    def complete(self) -> bool:
        """Whether there is a time and a place for both ends."""
        return self.has("time") and any(self.has(*roles) for roles in PLACES)

    @property
    def kind(self) -> frozenset[str]:
        """Equal for tables with the same columns. Such tables are judged together."""
        return frozenset(map(plain_name, self.names)) - {""}


def columns_flag(given: Given, *wanted: str) -> str:
    """`--columns` as it is typed, with NAME for each `wanted` role."""
    roles = {**given, **dict.fromkeys(wanted, "NAME")}
    return command_line(["--columns", ",".join(f"{role}={column}" for role, column in roles.items())])


def match(names: Sequence[str], given: Given) -> Layout:
    """The roles that can be found among `names`. Those `given` by the user are looked for nowhere else."""
    names = [name.strip() for name in names]
    plain = [plain_name(name) for name in names]
    places = {name: place for place, name in reversed(list(enumerate(plain)))}

    def first_of(spellings: Sequence[str]) -> int | None:
        return next((places[spelling] for spelling in spellings if spelling in places), None)

    named: dict[str, int | None] = {}
    for role, column in given.items():
        text = str(column).strip()
        named[role] = names.index(text) if text in names else first_of([plain_name(text)])
        if named[role] is None and text.isdecimal() and 1 <= int(text) <= len(names):
            named[role] = int(text) - 1
    places = {name: place for name, place in places.items() if place not in named.values()}
    found = {role: first_of(spellings) for role, spellings in NAMES.items()} | named
    has_clock = found["time"] is not None and plain[found["time"]] not in ("date", *vocabulary.HOURS)
    if found["earliest"] is not None and "time" not in given and not has_clock:
        found["time"] = found.pop("earliest")  # It is the table's only time.
    if (time := found["time"]) is not None:
        if "time" not in given and plain[time] in REQUEST_TIMES:
            found["second_time"] = first_of(PICKUP_TIMES)
        if "date" not in given:
            dates = [plain[time].removesuffix("time") + "date", *NAMES["date"]]
            found["date"] = first_of([date for date in dates if date != plain[time]])
    # If the user names one kind of place, the other kinds are not looked for.
    if chosen := [roles for roles in PLACES if given.keys() & set(roles)]:
        found |= {role: None for roles in PLACES if roles not in chosen for role in roles}
    for role, rival in [("dropoff_time", "duration"), ("count", "maybe_count")]:
        if role in given and rival not in given:
            found[rival] = None
    return _without_spares(Layout(tuple(names), {role: at for role, at in found.items() if at is not None}), given)


def _without_spares(layout: Layout, given: Given) -> Layout:
    """The layout without the kinds of place that are not needed.

    Coordinates are preferred, unless they are only an x and a y, which may be in any projection.
    """
    if not layout.complete:
        return layout
    layout = layout.without(*(role for roles in PLACES if not layout.has(*roles) for role in roles))
    if not layout.has(*COORDINATES):
        return layout
    ids = plain_name(layout.name("pickup_zone")) if layout.has(*ZONE_IDS) else ""
    only_xy = "pickup_lat" not in given and plain_name(layout.name("pickup_lat")).endswith("y")
    if only_xy and ids.endswith(tuple(vocabulary.ZONE.split())):
        return layout.without(*COORDINATES)
    # TLC's zone ids are kept beside coordinates, because a table that joins several of its years has coordinates in
    # some rows and ids in others.
    return layout.without(*POINTS, *ROUTE, *(() if ids.endswith("locationid") else ZONE_IDS))


def checked(table: str, layout: Layout, given: Given) -> Layout:
    """`layout`, if trips can be read with it."""
    listing = ", ".join(shown(name) for name in layout.names[:25]) + (", ..." if len(layout.names) > 25 else "")
    found = layout.positions.keys()
    some = [roles for roles in PLACES if found & set(roles)]
    timed = layout.has("time") and plain_name(layout.name("time")) not in [*ANY_TIMES, *vocabulary.HOURS]
    trip_like = timed or len(found & set(COORDINATES)) > 1 or (layout.has("time") and bool(some))
    kind = RideHailError if trip_like else NotTripsError
    for role, column in given.items():
        if not layout.has(role) and not (role in (*POINTS, *ROUTE, *ZONE_IDS) and layout.has(*COORDINATES)):
            raise kind(f"{table} has no column {shown(column)} for {role}. Its columns are {listing}.")
    if layout.complete:
        for role, place in layout.positions.items():
            if role not in given and role not in OPTIONAL and layout.names.count(layout.name(role)) > 1:
                raise RideHailError(
                    f"{table} has more than one column {shown(layout.name(role))}. "
                    f"Choose one by its number: {layout.flag(given, **{role.removeprefix('second_'): place})}"
                )
        return layout
    if not some and not layout.has("time"):
        raise NotTripsError(
            f"{table} has no trip columns that are known by name; it begins {listing}. Name them, or give their "
            f"numbers if there is no header: {columns_flag(given, 'time', *COORDINATES)}. {OTHER_PLACES}"
        )
    places = max(some, key=lambda roles: len(found & set(roles)), default=COORDINATES)
    missing = [role for role in ("time", *places) if not layout.has(role)]
    flag = columns_flag(given, *missing)
    if all(role.startswith("dropoff") for role in missing) and 2 * len(missing) == len(places):
        raise kind(
            f"{table} has no drop-off place, and a request needs both ends. TLC's for-hire files have it from "
            f"mid 2017 on. If one of {listing} holds it, say so: {flag}"
        )
    others = "" if some else f". {OTHER_PLACES}"
    raise kind(f"{table} has no column known as {' or '.join(missing)} among {listing}. Name it: {flag}{others}")


def unused_columns(layout: Layout) -> Iterator[str]:
    """A note for each column that would change a result, and is not read."""
    for position, name in enumerate(layout.names):
        for pattern, assumed in vocabulary.NOT_USED.items():
            if position not in layout.positions.values() and re.fullmatch(pattern, plain_name(name)):
                yield f"The column {shown(name)} is not used: {assumed}."


def guesses(table: str, layout: Layout, given: Given) -> Iterator[str]:
    """A warning for each choice of columns where others were as likely."""
    spare = {place: name for place, name in enumerate(layout.names) if place not in layout.positions.values()}
    rivals = {
        role: [place for place, name in spare.items() if plain_name(name) in NAMES[role] and role not in given]
        for role in COORDINATES
        if layout.has(role)
    }
    choices = [{role: places[0] for role, places in rivals.items() if places}]
    if "time" not in given:
        clear = [*REQUEST_TIMES, *PICKUP_TIMES]
        times = [
            place
            for place, name in spare.items()
            if plain_name(name) in [*clear, *vocabulary.BOOKING_TIMES] and not plain_name(name).endswith("date")
        ]
        if plain_name(layout.name("time")) not in [*clear, *vocabulary.HOURS]:
            like = [place for place, name in spare.items() if vocabulary.LIKE_A_TIME.search(name)]
            times += [place for place in like if not vocabulary.NOT_A_START.search(spare[place])]
        choices += [{"time": place} for place in times[:1]]
    for choice in filter(None, choices):
        taken = ", ".join(shown(layout.name(role)) for role in choice)
        left = ", ".join(shown(layout.names[position]) for position in choice.values())
        yield (
            f"In {table}, {taken} is taken for {', '.join(choice)}, which is a guess. "
            f"If {left} is right, pass {layout.flag(given, **choice)}"
        )
