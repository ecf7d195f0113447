"""The reader of node-link JSON, as NetworkX and HIVE write it."""

import json
from typing import Any

from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.plumbing.inputs import Source
from ridehail_env.roads.reading.columns import Columns, add_edges, add_nodes, as_text
from ridehail_env.roads.reading.listing import ONE_WAY, Listing

MEND = "Save the graph with networkx.node_link_data."
MOST_KEYS = 1000


def read_node_link(source: Source) -> Listing:
    """The nodes and links of a JSON file."""
    with source.open() as (stream, _):
        text = stream.read()
    try:
        graph = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise RideHailError(f"{source} is JSON that is damaged or cut short ({error}). {MEND}") from error
    keys = list(graph) if isinstance(graph, dict) else []
    edge_key = next((key for key in ("links", "edges") if key in keys), None)
    if "nodes" not in keys or edge_key is None:
        raise RideHailError(
            f"{source} is JSON, but not a road network: it has {keys!r:.100}, not nodes and links. {MEND}"
        )

    listing = Listing()
    if isinstance(graph.get("graph"), dict):
        listing.crs = as_text(graph["graph"].get("crs"))
    if "directed" not in graph:
        listing.remarks.warnings.append(
            f'{source} does not say whether it is directed, so its links run both ways. If not, add "directed": true.'
        )
    if graph[edge_key]:
        add_nodes(listing, _columns(graph["nodes"], "nodes", source), source)
        directed = as_text(graph.get("directed")).lower() in ONE_WAY
        add_edges(listing, _columns(graph[edge_key], edge_key, source), source, directed=directed)
    return listing


def _columns(rows: Any, name: str, source: Source) -> Columns:
    if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
        raise RideHailError(f"The {name} of {source} are not a list of objects. {MEND}")
    keys = {key: None for row in rows for key in row}
    if len(keys) > MOST_KEYS:
        raise RideHailError(f"The {name} of {source} have over {MOST_KEYS:,} kinds of attribute, the limit. Drop some.")
    return {key: [row.get(key) for row in rows] for key in keys}
