"""Formats that people have networks in, and that are not read. Each is named, with a way to convert it."""

import re

from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.plumbing.inputs import Source
from ridehail_env.roads.reading.finding import KINDS

AS_TABLES = "Save its nodes and edges as two CSV tables, and give that of the edges."
AS_GRAPHML = "Save the graph with networkx.write_graphml."
STREETS = "Give the city's street network."
# A pattern that the beginning of a file matches, what the file is, and what to do.
OTHER_FORMATS = [
    (rb"(?s)<.*<net[\s>]", "a SUMO network", "Convert it: netconvert -s FILE --matsim-output network.xml"),
    (rb"(?s)<.*<(edges|nodes)[\s>]", "a part of a plain SUMO network", "Convert it with netconvert --matsim-output."),
    (rb"(?s)<.*vissimVersion", "a Vissim network", AS_TABLES),
    (rb"(?s)<.*<OpenDRIVE", "an OpenDRIVE network", "Convert it with SUMO's netconvert --matsim-output."),
    (rb"(?s)<.*<(population|plans|config|transitSchedule|events)[\s>]", "another file of MATSim's", STREETS),
    (rb"(?s)<.*<(kml|gpx)[\s>]", "KML or GPX, which has lines but no junctions", AS_TABLES),
    (rb"(?s)<.*<gexf[\s>]", "a GEXF graph", AS_GRAPHML),
    (rb"(?is)(~.*)?<NUMBER OF (ZONES|NODES|LINKS)>", "a TNTP network", AS_TABLES),
    (rb"\$VISION", "a VISUM network", AS_TABLES),
    (rb"\x27\x0a", "a shapefile", "Save its nodes and edges as two CSV tables, or as a GeoPackage."),
    (rb'(?s)\{.*"type"\s*:\s*"(FeatureCollection|Feature|Topology)"', "GeoJSON, which has no junctions", AS_TABLES),
    (rb'(?s)\{.*"osm3s"', "Overpass's JSON", "Ask Overpass for XML, with [out:xml]."),
    (rb"\xff\xe0\x04o5m", "OpenStreetMap's o5m", "Convert it to .osm.pbf with osmconvert."),
    (rb"fgb\x03", "FlatGeobuf", AS_TABLES),
    (rb"SQLite format 3(?!(?s:.{0,60})GP)", "an SQLite database that is no GeoPackage", AS_TABLES),
    (rb"\x80[\x02-\x05]", "a Python pickle", AS_GRAPHML),
    (rb"(Creator.*\s+)?graph\s*\[", "a GML graph", AS_GRAPHML),
    (rb"(c.*\n)*p sp \d", "a DIMACS graph", AS_TABLES),
    (rb"(c.*\n)*t nodes", "an Emme network", AS_TABLES),
    (
        rb".*\b(stop_lat|shape_pt_lat|stop_sequence|route_short_name|agency_timezone|service_id)\b",
        "a table of a GTFS feed, which has timetables and no roads",
        STREETS,
    ),
    (rb"<\?xml(?!(?is:.*<(html|error)))", "XML of another kind", f"Give {KINDS}."),
]


def refuse_other_format(source: Source, beginning: bytes) -> None:
    """Say what a file is, if it is in one of these formats. Its `beginning` is without zero bytes and leading marks."""
    for pattern, what, mend in OTHER_FORMATS:
        if re.match(pattern, beginning):
            raise RideHailError(f"{source} is {what}. That is not a road network that can be read. {mend}")
