"""From the nodes' coordinates, in whatever system, to latitudes and longitudes."""

import math
import re
from collections.abc import Mapping

import numpy as np

from ridehail_env.geometry import in_degrees
from ridehail_env.plumbing.arrays import FloatArray
from ridehail_env.plumbing.errors import RideHailError, import_extra
from ridehail_env.plumbing.inputs import Source
from ridehail_env.roads.reading.edges import Remarks

Nodes = Mapping[str, Mapping[str, str]]

DEGREES = "EPSG:4326"
NO_SYSTEM = {"", "none", "null", "nan", "atlantis", "epsg:0"}  # Atlantis is MATSim's word for a made-up place.
# MATSim's own names for systems. Its UTM zones follow a pattern.
MATSIM_SYSTEMS = {
    "wgs84": DEGREES,
    "dhdn_gk4": "EPSG:31468",
    "gk4": "EPSG:31468",
    "ch1903_lv03": "EPSG:21781",
    "ch1903_lv03_gt": "EPSG:21781",
    "ch1903_lv03_plus": "EPSG:2056",
    "ch1903_lv03_plus_gt": "EPSG:2056",
    "wgs84_svy21": "EPSG:3414",
    "nad83_utm17n": "EPSG:26917",
}
FLAG = "--crs, like --crs EPSG:32632"


def node_points(nodes: Nodes, named: str | None, given: str | None, source: Source, remarks: Remarks) -> FloatArray:
    """(nodes, 2) latitudes and longitudes. The system that the file has `named` outranks the one that is `given`."""
    named = _spelt_for_proj(named)
    given = _spelt_for_proj(given)
    has_xy = all("x" in node and "y" in node for node in nodes.values())
    has_degrees = all("lon" in node and "lat" in node for node in nodes.values())
    if not has_xy and not has_degrees:
        placeless = [
            name for name, node in nodes.items() if not ({"x", "y"} <= set(node) or {"lon", "lat"} <= set(node))
        ]
        if 0 < len(placeless) < len(nodes):
            raise RideHailError(f"In {source}, the node {placeless[0]!r:.60} has no coordinates. Mend or remove it.")
        raise RideHailError(
            f"The nodes of {source} have no coordinates (x and y), so trips cannot be placed on it. "
            "Save the network with them, as osmnx.save_graphml does."
        )
    if has_xy and (named or not has_degrees):
        places = _numbers(nodes, ("x", "y"), source)
    else:
        places = _numbers(nodes, ("lon", "lat"), source)
        named = DEGREES if _are_degrees(places).all() else None

    crs = _chosen_system(named, given, source, remarks)
    if crs in (None, DEGREES) and not (sound := _are_degrees(places)).all():
        raise _not_degrees(list(nodes), places, sound, crs, source)
    try:
        return in_degrees(places, crs, source.path)
    except RideHailError:
        raise RideHailError(f"Some coordinates of {source} lie outside {crs!r:.60}. Check the system.") from None


def _chosen_system(named: str | None, given: str | None, source: Source, remarks: Remarks) -> str | None:
    if given and not _is_known(given, source):
        raise RideHailError(f"The coordinate system {given!r:.60} is unknown. Give its code with {FLAG}.")
    if named and _is_known(named, source):
        if given and given.lower() != named.lower():
            remarks.warnings.append(f"--crs is not used, since the coordinates of {source} are in {named!r:.60}.")
        return named
    if named and not given:
        raise RideHailError(f"The projection of {source}, {named!r:.60}, is unknown. Give its code with {FLAG}.")
    return given


def _is_known(crs: str, source: Source) -> bool:
    if crs == DEGREES:
        return True
    pyproj = import_extra("pyproj", "geo", f"Reading the projected coordinates of {source}")
    try:
        system = pyproj.CRS.from_user_input(crs)
    except (pyproj.exceptions.CRSError, UnicodeError):
        return False
    return bool(system.is_projected or system.is_geographic)


def _spelt_for_proj(crs: str | None) -> str | None:
    """A coordinate system as PROJ reads it, or None if the text names none."""
    crs = str(crs or "").strip()
    if crs.startswith("{") and (parameters := dict(re.findall(r"'(\w+)': '?([^',}]+)", crs))):  # as old OSMnx wrote it
        crs = parameters.get("init") or " ".join(f"+{key}={value}" for key, value in parameters.items())
    if crs.lower() in NO_SYSTEM:
        return None
    if code := re.fullmatch(r"(?i)(?:\W*init\W*)?(?:epsg:? ?)?(\d+)(?: +\+no_defs\S*)?", crs):
        return f"EPSG:{code[1]}"
    if utm := re.fullmatch(r"(?i)WGS84_UTM(\d\d)([NS])", crs):
        return f"EPSG:{326 if utm[2].upper() == 'N' else 327}{utm[1]}"
    return MATSIM_SYSTEMS.get(crs.lower(), crs)


def _numbers(nodes: Nodes, axes: tuple[str, str], source: Source) -> FloatArray:
    """(nodes, 2) the nodes' values on these axes."""
    values = []
    for name, node in nodes.items():
        for axis in axes:
            try:
                value = float(node[axis])
            except ValueError:
                value = math.nan
            if not math.isfinite(value):
                raise RideHailError(
                    f"In {source}, the node {name!r:.60} has the {axis} {node[axis]!r:.60}, which is no number. "
                    "Mend the node."
                )
            values.append(value)
    return np.reshape(values, (-1, 2))


def _are_degrees(places: FloatArray) -> FloatArray:
    return np.asarray((np.abs(places) <= (180, 90)).all(axis=1))


def _not_degrees(ids: list[str], places: FloatArray, sound: FloatArray, crs: str | None, source: Source) -> Exception:
    """The error for coordinates that should be degrees. If most are, the cause is a node, and not a projection."""
    row = int(sound.argmin())
    example = f"the node {ids[row]!r:.60} is at {places[row, 0]:.9g}, {places[row, 1]:.9g}"
    if sound.mean() > 0.5:
        return RideHailError(f"In {source}, {example}, which is not in degrees as the others are. Mend the node.")
    if _are_degrees(places[:, ::-1]).all():
        return RideHailError(f"In {source}, {example}. Its x must be the longitude, and its y the latitude. Swap them.")
    if crs:
        return RideHailError(f"The coordinates of {source} are not degrees, as {crs} says: {example}. Mend the system.")
    return RideHailError(
        f"The coordinates of {source} are not degrees, and it does not name their projection: {example}. "
        f"Name it with {FLAG}."
    )
