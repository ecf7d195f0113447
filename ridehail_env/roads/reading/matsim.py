"""The reader of MATSim's networks, in versions 1 and 2. Every link is one-way."""

from xml.etree.ElementTree import Element

from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.plumbing.inputs import Source
from ridehail_env.roads.reading.listing import Attributes, Listing
from ridehail_env.roads.reading.xml_files import damaged, elements

REQUIRED = {"node": ("id", "x", "y"), "link": ("from", "to")}  # by tag
# Where converters from OpenStreetMap keep a way's tags, with the name of each tag.
OSM_TAGS = {"type": "highway", "osm:way:highway": "highway", "osm:way:tunnel": "tunnel"}


def read_matsim(source: Source) -> Listing:
    """The nodes and links of a MATSim network."""
    listing = Listing()
    for tag, element in elements(source):
        if tag == "attribute" and element.get("name") == "coordinateReferenceSystem":
            listing.crs = element.text
        elif tag in REQUIRED:
            if missing := [name for name in REQUIRED[tag] if name not in element.attrib]:
                raise damaged(source, f"the {tag} {element.get('id', '')!r:.40} has no {missing[0]}")
            if tag == "node":
                listing.add_node(element.attrib["id"], {axis: element.attrib[axis] for axis in "xy"}, source)
            else:
                listing.edges.append(_link(element, source))
            element.clear()
    return listing


def _link(element: Element, source: Source) -> Attributes:
    link = {
        "source": element.attrib["from"],
        "target": element.attrib["to"],
        "directed": "true",
        "length": element.get("length", ""),
        "modes": element.get("modes", "car").strip() or "closed",
    }
    if speed := element.get("freespeed"):
        try:
            link["speed_kph"] = f"{float(speed) * 3.6:f}"
        except ValueError:
            raise RideHailError(
                f"In {source}, the link {element.get('id', '')!r:.40} has the freespeed {speed!r:.40}, which is no "
                "number. Write metres a second, like 13.9."
            ) from None
    stated = element.attrib | {each.get("name", ""): each.text or "" for each in element.iterfind("*/{*}attribute")}
    for name, tag in OSM_TAGS.items():
        if name in stated:
            link[tag] = stated[name].removeprefix("highway.")
    return link
