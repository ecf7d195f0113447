"""Where OpenStreetMap's tags let a taxi drive. It follows OSRM's car profile, with the taxi's own rights on top."""

import re
from collections.abc import Iterable, Mapping

Tags = Mapping[str, str]

MAIN_ROADS = ["motorway", "trunk", "primary", "secondary", "tertiary"]
DRIVABLE = {
    *MAIN_ROADS,
    *(f"{road}_link" for road in MAIN_ROADS),
    "residential",
    "unclassified",
    "living_street",
    "road",
}
BY_PERMISSION = {"service", "busway", "pedestrian", "track"}  # These are driven only where a tag lets taxis in.
NOT_FOR_CARS = {
    *("footway", "path", "pedestrian", "steps", "cycleway", "bridleway", "corridor", "elevator", "escalator"),
    *("platform", "via_ferrata", "track", "busway", "bus_guideway", "raceway"),
    *("construction", "proposed", "planned", "abandoned", "razed"),
}
MOTORWAYS = {"motorway", "motorway_link"}
OPEN_AIR = {"", "no", "false", "nan", "none", "building_passage"}  # values of `tunnel` that leave a kerb to stop at
PERMITTED = {"yes", "designated", "permissive", "destination"}
MODES = ["taxi", "psv", "motorcar", "motor_vehicle", "vehicle"]  # The most specific first.
ACCESS_KEYS = [*MODES, "access"]
CLOSED = {
    *("no", "private", "permit", "restricted", "customers", "delivery", "residents"),
    *("agricultural", "forestry", "emergency", "military", "bus", "foot"),
}
PASSABLE_BARRIERS = {
    *("no", "entrance", "arch", "cattle_grid", "border_control", "toll_booth", "sally_port"),
    *("gate", "lift_gate", "swing_gate", "sliding_gate", "sliding_beam", "bump_gate", "height_restrictor"),
}
CAR_HEIGHT = 2.0  # metres


def directions(tags: Tags) -> tuple[bool, bool]:
    """Whether a way may be driven along its nodes, and against them.

    A reversible way is closed, since the hours of each direction are unknown. An alternating one runs both ways.
    """
    highway = tags.get("highway")
    implies_oneway = tags.get("junction") in ("roundabout", "circular") or highway == "motorway"
    oneway = _first(tags, [*(f"oneway:{mode}" for mode in MODES), "oneway"]) or ("yes" if implies_oneway else "no")
    is_road = highway in DRIVABLE or (highway in BY_PERMISSION and _admits_taxis(tags))
    impassable = tags.get("impassable") == "yes" or "impassable" in (tags.get("status"), tags.get("smoothness"))
    if not is_road or tags.get("area") == "yes" or oneway == "reversible" or impassable:
        return False, False

    def is_open(side: str) -> bool:
        access = _first(tags, (key for mode in ACCESS_KEYS for key in (f"{mode}:{side}", mode)))
        return not _is_closed(access) and not _too_low(tags)

    along = oneway not in ("-1", "reverse") and is_open("forward")
    against = oneway not in ("yes", "true", "1") and is_open("backward")
    return along, against


def edge_is_for_cars(tags: Tags) -> bool:
    """Whether an edge of a ready-made graph can be driven. One that was merged from several has lists, like a;b.

    The graph's maker has chosen its roads, so an edge is driven unless its tags clearly forbid it. `access=no` does
    not, since such graphs seldom keep the tags that make exceptions to it.
    """
    if _admits_taxis(tags):
        return True
    if NOT_FOR_CARS.intersection(tags.get("highway", "").split(";")):
        return False
    if access := _first(tags, MODES):
        return not _is_closed(access)
    return tags.get("access") != "private"


def allows_boarding(tags: Tags) -> bool:
    """Whether a rider can get in or out along a road: not on a motorway, and not in a tunnel."""
    is_motorway = set(tags.get("highway", "").split(";")) <= MOTORWAYS or tags.get("motorroad") == "yes"
    is_tunnel = not OPEN_AIR.intersection(tags.get("tunnel", "").split(";"))
    return not is_motorway and not is_tunnel


def blocks(tags: Tags) -> bool:
    """Whether a node cannot be driven through. Its access tags, if it has any, outrank its kind of barrier."""
    if access := _first(tags, ACCESS_KEYS):
        return _is_closed(access)
    barrier = tags.get("barrier") or "no"
    flat_kerb = barrier == "kerb" and (tags.get("kerb") in ("lowered", "flush") or tags.get("highway") == "crossing")
    passable = barrier in PASSABLE_BARRIERS or flat_kerb or tags.get("bollard") == "rising"
    return not passable or (barrier == "height_restrictor" and _too_low(tags))


def _admits_taxis(tags: Tags) -> bool:
    return _first(tags, ["taxi", "psv"]) in PERMITTED


def _first(tags: Tags, keys: Iterable[str]) -> str:
    return next((value for key in keys if (value := tags.get(key))), "")


def _is_closed(access: str) -> bool:
    """A list such as agricultural;forestry is closed if each of its values is."""
    return all(value.strip() in CLOSED for value in access.split(";"))


def _too_low(tags: Tags) -> bool:
    height = re.fullmatch(r"""(\d+(?:\.\d+)?) ?(?:m|(') ?(?:(\d+)")?)?""", tags.get("maxheight", ""))
    if not height:
        return False
    number, in_feet, inches = height.groups()
    metres = (float(number) * 12 + int(inches or 0)) * 0.0254 if in_feet else float(number)
    return metres < CAR_HEIGHT
