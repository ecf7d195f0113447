"""Columns of any type as numbers."""

from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ridehail_env.plumbing.arrays import BoolArray, FloatArray

NUMBER = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"
THOUSANDS = r"^\s*[1-9]\d?\d?([.,]\d{3})+\s*$"
# How people write numbers, and how Arrow wants them.
RESPELLINGS = [
    (r"""[\s"'$€£°]""", ""),
    ("[\u2212\u2013]", "-"),
    (",", "."),
    (r"^\((.+)\)$", r"-\1"),
    (r"^(.+)-$", r"-\1"),
]


def plain(array: pa.Array) -> pa.Array:
    """The column without dictionary encoding; as text unless it holds numbers or timestamps."""
    if pa.types.is_dictionary(array.type):
        array = array.dictionary_decode()
    kind = array.type
    if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_timestamp(kind):
        return array
    if not pa.types.is_duration(kind):  # Arrow writes one as a bare number, which would pass for a Unix time.
        with suppress(pa.ArrowException):
            return array.cast(pa.string())
    return pa.array([None if value is None else str(value) for value in array.to_pylist()], pa.string())


def numbers(array: pa.Array) -> FloatArray:
    """float64 values, with NaN where there is none."""
    array = plain(array)
    try:
        array = array.cast(pa.float64(), safe=False)
    except pa.ArrowException:
        text = array.cast(pa.string())
        if not pc.all(pc.string_is_ascii(text)).as_py():
            text = pc.utf8_normalize(text, "NFKC")
        for pattern, replacement in RESPELLINGS:
            text = pc.replace_substring_regex(text, pattern, replacement)
        array = pc.if_else(pc.match_substring_regex(text, NUMBER), text, None).cast(pa.float64())
    values: FloatArray = array.to_numpy(zero_copy_only=False)
    return values


def amounts(array: pa.Array, most: float) -> FloatArray:
    """As `numbers`, but with thousands separators.

    12,345 and 12.345 are read as 12345 if every mark in the column can be such a separator, and no value passes `most`.
    """
    array = plain(array)
    if array.type != pa.string():
        return numbers(array)
    marked = array.filter(pc.match_substring_regex(array, "[.,]"))
    if len(marked) and pc.all(pc.match_substring_regex(marked, THOUSANDS)).as_py():
        values = numbers(pc.replace_substring_regex(array, "[.,]", ""))
        all_decimals = len(marked) == len(array) - array.null_count and (values % 1000 == 0).all(where=values > 0)
        if np.nanmax(values) <= most and not all_decimals:
            return values
    return numbers(array)


def measures(array: pa.Array) -> FloatArray:
    """As `numbers`, for a column that may have both decimals and thousands separators, like 1,250.5.

    The values that cannot be read in two ways show which mark is the decimal one. Without any, it is the point.
    """
    array = plain(array)
    if array.type != pa.string():
        return numbers(array)
    clear = array.filter(pc.invert(pc.match_substring_regex(array, THOUSANDS)))
    commas, points = (pc.match_substring_regex(clear, rf"{mark}\d+\s*$").true_count for mark in (",", r"\."))
    separator, decimal = (r"\.", ",") if commas > points else (",", r"\.")
    grouped = pc.match_substring_regex(array, rf"^\s*[1-9]\d?\d?({separator}\d{{3}})+({decimal}\d+)?\s*$")
    return numbers(pc.if_else(grouped, pc.replace_substring_regex(array, separator, ""), array))


def first_written(array: pa.Array, among: BoolArray) -> object:
    """The first value `among` the rows that is neither missing nor blank, or None."""
    values = array.filter(among).drop_null()[:100].to_pylist() if np.any(among) else []
    return next((value for value in values if str(value).strip() not in ("", "nan")), None)
