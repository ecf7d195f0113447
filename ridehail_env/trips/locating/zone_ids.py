"""Zone ids in any spelling, and the field of a zone file that holds them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping

import numpy as np
import pyarrow as pa

from ridehail_env.plumbing.arrays import BoolArray, IntArray
from ridehail_env.plumbing.errors import RideHailError, unknown
from ridehail_env.trips.reading.vocabulary import PICKUP, plain_name

ID_FIELDS = ("locationid", "locationi", "zoneid", "areanumbe", "areanumber", "nodeindex", "nodeid", "osmid", "taz")
ROW_COUNTER = re.compile(r"(?i)_id|(object|f|g|o|row|cartodb|feature)_?id(_\d+)?|ogc_fid|index|unnamed.*|field_?\d|")
TLC_SLIPS = {("56", "57"), ("103", "104"), ("103", "105")}  # LocationID, and the OBJECTID that is right
# The ranks of a field that may hold the ids, the likeliest first.
NAMED_ALIKE = 0  # It is named like the trips' column.
KNOWN = 1  # It has a usual name of ids.
UNIQUE = 2  # No value repeats.
COUNTER = 3  # It is named like a row counter.
SHARED = 4  # Several shapes share a value.


def key(value: object) -> str:
    """An id in the one spelling that 7, 7.0, "007" and "7,0" share; empty if there is none."""
    text = unicodedata.normalize("NFKC", str(value)).strip(' \t"').casefold()
    if re.fullmatch(r"\d(\.\d+)?e\+\d\d?", text):  # R writes 100000 as 1e+05.
        text = f"{float(text):.1f}"
    if whole := re.fullmatch(r"0*(\d+)([.,]0*)?", text):
        return whole[1]
    return "" if text in ("none", "nan") else text


def leading_number(text: str) -> str:
    """The key of the number in a label such as "07 - Harbour", or else the key itself."""
    return label[1] if (label := re.match(r"0*(\d+) ?[-:] ?[^\W\d]", text)) else text


def keys_of(ids: pa.Array) -> tuple[list[str], IntArray]:
    """A column's distinct keys, and which of them each row has."""
    distinct = ids.dictionary_encode(null_encoding="encode")
    return [key(value) for value in distinct.dictionary.to_pylist()], distinct.indices.to_numpy()


def written_ids(ids: pa.Array) -> BoolArray:
    """Which rows have an id at all."""
    keys, rows = keys_of(ids)
    written: BoolArray = np.array([bool(each) for each in keys])[rows]
    return written


def named_field(path: object, fields: Mapping[str, list[str]], name: str) -> str:
    """The field that the user names. `_id` and `id` may both be there."""
    for field in [name, *fields]:
        if field in fields and plain_name(field) == plain_name(name):
            return field
    raise unknown(f"field of {path}", name, fields)


def likely_field(path: object, fields: Mapping[str, list[str]], column: str, used: Counter[str]) -> tuple[str, str]:
    """The field whose keys are the ids `used` in the trips' `column`, and a warning if that is a guess.

    A field that numbers the rows holds every small number, so it would fit almost any ids, and ranks low.
    """
    by_name = {plain_name(field): field for field in fields}
    tlc = by_name.get("locationid") or by_name.get("locationi")
    if tlc and (right := by_name.get("objectid")):
        slips = {(a, b) for a, b in zip(fields[tlc], fields[right], strict=True) if a != b}
        if slips <= TLC_SLIPS:
            return right if slips else tlc, ""
    held = {field: _held(set(keys), used) for field, keys in fields.items()}
    ranks = {field: _rank(field, fields[field], column) for field in fields if 2 * held[field] >= max(held.values())}
    best = min(ranks, key=lambda field: (ranks[field], -held[field]))
    rivals = [field for field in ranks if fields[field] != fields[best] and ranks[field] < SHARED]
    if not held[best]:
        return best, ""  # No id has a shape. The rows are dropped later, with an example.
    if tied := [field for field in rivals if ranks[field] == ranks[best] and held[field] >= 0.9 * held[best]]:
        raise RideHailError(
            f"It is not clear which field of {path} holds the zone ids: {', '.join([best, *tied])} all fit the trips. "
            f"Its fields are {', '.join(fields)}. Name one: --zone-field NAME"
        )
    if ranks[best] <= KNOWN or len(fields) == 1 or (ranks[best] != COUNTER and not rivals):
        return best, ""
    doubt = f"{', '.join(rivals)} would fit too" if rivals else "it may merely number the rows"
    return best, (
        f"The zone ids are taken from the field {best} of {path}, which is a guess: {doubt}. "
        f"Its fields are {', '.join(fields)}. Name the right one: --zone-field NAME"
    )


def _held(keys: set[str], used: Counter[str]) -> int:
    """How many of the trips' ends have their id among `keys`."""
    return sum(count for each, count in used.items() if each in keys or leading_number(each) in keys)


def _rank(field: str, keys: list[str], column: str) -> int:
    name = plain_name(field)
    subject = re.sub(f"^({'|'.join(PICKUP[0].split())})", "", plain_name(column))
    if ROW_COUNTER.fullmatch(field):
        return COUNTER
    if min(len(name), len(subject)) > 2 and (subject in name or name in subject):
        return NAMED_ALIKE
    counts_rows = any(keys == list(map(str, range(first, first + len(keys)))) for first in (0, 1))
    if name in ID_FIELDS or (name == "id" and not counts_rows):
        return KNOWN
    return UNIQUE if len(set(keys)) == len(keys) else SHARED
