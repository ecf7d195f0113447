"""Points and routes that are written in one column: WKT, WKB, GeoJSON, lists of pairs and encoded polylines."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ridehail_env.plumbing.arrays import FloatArray
from ridehail_env.plumbing.errors import import_extra
from ridehail_env.trips.reading.numeric import numbers, plain

NUMBER = r"[-+]?\d+(?:\.\d*)?(?:[eE][-+]?\d+)?"
A = f"(?P<a>{NUMBER})"
B = f"(?P<b>{NUMBER})"
LAT, LON = (rf"""\b{key}["']?\s*[:=]\s*["']?""" for key in ("lat(?:itude)?", "(?:lng|lon|long|longitude)"))
IN_BRACKETS = rf"""[\[(]\s*["']?{A}["']?\s*[, ]\s*["']?{B}"""
END_LENGTH = 300  # Characters at either end of a route that hold its point.
SAMPLE = 200
# Latitudes of cities.
SOUTHMOST = -60
NORTHMOST = 72


@dataclass(frozen=True)
class Style:
    """A way to write points. Its patterns find the two numbers, `a` and `b`."""

    sign: str  # a pattern that only text in this style has
    first: tuple[str, ...]  # patterns that find the first point
    last: tuple[str, ...]  # patterns that find the last point of a route
    lon_first: bool
    sure: bool  # whether a standard fixes that order, and not just custom


ENCODED = Style(r"^[?-~]{8,}[?-^]$", (), (), lon_first=False, sure=True)
STYLES = [
    Style(r"(point|linestring) ?z?m? ?\(", (rf"\(\s*{A} +{B}",), (rf"[,(]\s*{A} +{B}[^,]*$",), True, True),
    Style("coordinates", (IN_BRACKETS,), (rf"{IN_BRACKETS}[^\[(]*$",), True, True),
    Style(LAT, (LAT + A, LON + B), (f".*{LAT}{A}", f".*{LON}{B}"), False, True),
    Style(rf"\[\s*{NUMBER}\s*[, ]\s*{NUMBER}", (IN_BRACKETS,), (rf"{IN_BRACKETS}[^\[(]*$",), True, False),
    Style(rf"\(\s*{NUMBER}\s*[, ]\s*{NUMBER}\s*[,)]", (IN_BRACKETS,), (rf"{IN_BRACKETS}[^\[(]*$",), False, False),
    Style(
        r"^\s*-?\d+\.\d+\s*[,; ]\s*-?\d+\.\d+", (rf"{A}\s*[,; ]\s*{B}",), (rf"{A}\s*[,; ]\s*{B}[\s;|]*$",), False, False
    ),
    ENCODED,
]


def as_text(column: pa.Array) -> pa.Array:
    """The column as text, with WKB, binary or in hex, turned into WKT."""
    first = next(iter(column.drop_null()[:1].to_pylist()), None)
    is_binary = isinstance(first, bytes) and first[:1] in (b"\0", b"\1")
    if is_binary or (isinstance(first, str) and re.fullmatch(r"0[01][0-9A-Fa-f]{40,}", first)):
        shapely = import_extra("shapely", "geo", "Reading points in WKB")
        shapes = shapely.from_wkb(np.array(column.to_pylist(), object), on_invalid="ignore")
        return pa.array(shapely.to_wkt(shapes, rounding_precision=-1), pa.string())
    return pc.replace_substring(plain(column).cast(pa.string()), "\xa0", " ")


def style_of(text: pa.Array) -> Style | None:
    """The style of most of the first points in a column, if it has any."""
    sample = text.drop_null()[:SAMPLE]
    votes = [
        pc.match_substring_regex(sample, style.sign, ignore_case=style is not ENCODED).true_count for style in STYLES
    ]
    style = STYLES[int(np.argmax(votes))]
    return style if max(votes) and not np.isnan(pairs(sample, style)).all() else None


def pairs(text: pa.Array, style: Style, last: bool = False) -> FloatArray:
    """(rows, 2) the numbers of each row's first or `last` point, in the order written; NaN where there is none."""
    if style is ENCODED:
        return np.array([_decoded(line or "")[int(last)] for line in text.to_pylist()]).reshape(-1, 2)
    end = pc.utf8_slice_codeunits(text, -END_LENGTH) if last else pc.utf8_slice_codeunits(text, 0, END_LENGTH)
    found = [pc.extract_regex(end, f"(?is){pattern}") for pattern in (style.last if last else style.first)]
    return np.column_stack([numbers(part) for parts in found for part in parts.flatten()])


def is_habitable(lat: float, lon: float) -> bool:
    """Whether a city could be there."""
    return SOUTHMOST < lat < NORTHMOST and abs(lon) <= 180


def _decoded(line: str) -> FloatArray:
    """The first and last point of a route in Google's encoding, which has five decimals or, from OSRM, six."""
    steps = []
    for word in re.findall(r"[_-~]{0,6}[?-^]", line):
        # Each letter holds five bits, the lowest first. The lowest bit of the whole is the sign.
        value = sum(((ord(letter) - 63) & 31) << (5 * place) for place, letter in enumerate(word))
        steps.append(~(value >> 1) if value & 1 else value >> 1)
    if len(steps) < 4 or len(steps) % 2 or abs(steps[0]) + abs(steps[1]) < 1e5 or not re.fullmatch("[?-~]+", line):
        return np.full((2, 2), np.nan)
    ends: FloatArray = np.reshape(steps, (-1, 2)).cumsum(axis=0)[[0, -1]] / 1e5
    return ends / 10 if (np.abs(ends) > [90, 180]).any() else ends
