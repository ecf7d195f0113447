"""Times that are read with the user's `strptime` pattern."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ridehail_env.plumbing.arrays import BoolArray, FloatArray, IntArray
from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.trips.timing.text_times import OFFSET, half_days, offsets

ZONES = {"%z": rf"Z|{OFFSET}", "%Z": rf"[A-Za-z][A-Za-z_/]*?(?:{OFFSET})??|{OFFSET}"}
FIELDS = {"%Y": r"\d{4}", "%f": r"\d+", "%j": r"\d{1,3}", "%%": "%", **{f"%{code}": r"\d\d?" for code in "ymdHIMS"}}


def split(pattern: str) -> tuple[str, str]:
    """The parts of a pattern that read the date and, after it, the time of day."""
    clock = re.search(r"%[HIp]", pattern)
    start = clock.start() if clock else len(pattern)
    return pattern[:start].rstrip(" T,_-"), pattern[start:]


def parse(text: pa.Array, pattern: str) -> tuple[IntArray, FloatArray, BoolArray]:
    """Microseconds since 1970 by the clock as it is written, and its offsets as `text_times.offsets` gives them."""
    text = pc.utf8_trim_whitespace(text)
    bare = re.sub("%[zZ]", "", pattern)
    marks = blank = pa.repeat("", len(text))
    if "%p" in pattern:
        text = half_days(text)
    if re.fullmatch(r"%H%M(%S)?", pattern):  # Numbers have lost their leading zeros.
        text = pc.utf8_lpad(text, len(pattern), "0")
    if bare != pattern:  # pandas would move the times to UTC, and knows few of the ways to write a zone.
        pieces = re.findall(r"%.|\s+|.", pattern)
        groups = "".join(f"(?P<p{number}>{_regex(piece)})" for number, piece in enumerate(pieces))
        parts = list(zip(pieces, pc.extract_regex(text, f"(?i)^{groups}$").flatten(), strict=True))
        marks = pc.binary_join_element_wise(*(part for piece, part in parts if piece in ZONES), "")
        text = pc.binary_join_element_wise(blank, *(part for piece, part in parts if piece not in ZONES), "")
    try:
        parsed = pd.to_datetime(text.to_pandas(), format=bare, errors="coerce")
    except (ValueError, re.error) as error:
        raise RideHailError(f"The date format {pattern!r} is no strptime pattern: {error}") from error
    return parsed.to_numpy("datetime64[us]").view(np.int64), *offsets(marks)


def _regex(piece: str) -> str:
    if piece.isspace():
        return r"\s+"
    return ZONES.get(piece) or FIELDS.get(piece) or (r"\S+?" if piece.startswith("%") else re.escape(piece))
