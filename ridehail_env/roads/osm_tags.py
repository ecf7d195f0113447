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
MODES = ["taxi", "psv", "motorcar", "motor_vehicle", "vehicle"]  # The most specific first.
ACCESS_KEYS = [*MODES, "access"]
CLOSED = {
    *("no", "private", "permit", "restricted", "customers", "delivery", "residents"),
    *("agricultural", "forestry", "emergency", "military", "bus", "foot"),
}
PASSABLE_BARRIERS = {
    *("no", "entrance", "arch", "cattle_grid", "border_control", "toll_booth", "sally_port"),
    *("gate", "lift_gate", "height_restrictor"),
}
CAR_HEIGHT = 2.0  # metres


def directions(tags: Tags) -> tuple[bool, bool]:
    """Whether a way may be driven along its nodes, and against them.

    A reversible way is closed, since the hours of each direction are unknown. An alternating one runs both ways.
    """
    implied = tags.get("junction") in ("roundabout", "circular") or tags.get("highway") == "motorway"
    oneway = _first(tags, [*(f"oneway:{mode}" for mode in MODES), "oneway"]) or ("yes" if implied else "no")
    impassable = tags.get("impassable") == "yes" or "impassable" in (tags.get("status"), tags.get("smoothness"))
    if tags.get("highway") not in DRIVABLE or tags.get("area") == "yes" or oneway == "reversible" or impassable:
        return False, False

    def is_open(side: str) -> bool:
        access = _first(tags, (key for mode in ACCESS_KEYS for key in (f"{mode}:{side}", mode)))
        return not _is_closed(access) and not _too_low(tags)

    along, against = oneway not in ("-1", "reverse"), oneway not in ("yes", "true", "1")
    return along and is_open("forward"), against and is_open("backward")


def blocks(tags: Tags) -> bool:
    """Whether a node cannot be driven through. Its access tags, if it has any, outrank its kind of barrier."""
    if access := _first(tags, ACCESS_KEYS):
        return _is_closed(access)
    barrier = tags.get("barrier") or "no"
    flat_kerb = barrier == "kerb" and (tags.get("kerb") in ("lowered", "flush") or tags.get("highway") == "crossing")
    passable = barrier in PASSABLE_BARRIERS or flat_kerb or tags.get("bollard") == "rising"
    return not passable or (barrier == "height_restrictor" and _too_low(tags))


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
    return ((float(number) * 12 + int(inches or 0)) * 0.0254 if in_feet else float(number)) < CAR_HEIGHT
