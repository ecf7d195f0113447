"""The reader of GraphML, as OSMnx and NetworkX write it."""

from ridehail_env.plumbing.inputs import Source
from ridehail_env.roads.reading.listing import SPEEDS, TAGS, Attributes, Listing
from ridehail_env.roads.reading.xml_files import damaged, elements

USED = {"crs", "x", "y", "lon", "lat", "length", "travel_time", "oneway", "from", "to", *SPEEDS, *TAGS}
REQUIRED = {"graph": (), "node": ("id",), "edge": ("source", "target")}  # by tag


def read_graphml(source: Source) -> Listing:
    """The nodes and edges of a GraphML file."""
    names: dict[str | None, str] = {}  # by the id of their key
    defaults: dict[str, Attributes] = {tag: {} for tag in REQUIRED}
    graph: Attributes = {}
    listing = Listing()
    for tag, element in elements(source):
        if tag == "key" and (name := element.get("attr.name", "").strip().lower()) in USED:
            names[element.get("id")] = name
            default = element.findtext("{*}default")
            for domain, values in defaults.items():
                if default and element.get("for", "all") in (domain, "all"):
                    values[name] = default
        elif tag in defaults:
            if missing := [name for name in REQUIRED[tag] if name not in element.attrib]:
                raise damaged(source, f"one {tag} has no {missing[0]}")
            given = {names[key]: child.text or "" for child in element if (key := child.get("key")) in names}
            data = defaults[tag] | given
            if tag == "node":
                listing.nodes[element.attrib["id"]] = data
            elif tag == "edge":
                listing.edges.append(data | element.attrib)
            else:
                graph = data | element.attrib
            element.clear()
    for edge in listing.edges:
        edge.setdefault("directed", "false" if graph.get("edgedefault") == "undirected" else "true")
    listing.crs = graph.get("crs")
    return listing
