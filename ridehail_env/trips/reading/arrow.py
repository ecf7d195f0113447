"""Parquet files and data frames as Arrow columns."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.plumbing.inputs import Source


def is_parquet(source: Source) -> bool:
    """Whether a source begins as Parquet does."""
    return source.head(4) == b"PAR1"


@contextmanager
def opened_parquet(source: Source) -> Iterator[pq.ParquetFile]:
    """A Parquet file to read from. Damage that shows while it is read becomes a `RideHailError`."""
    with source.open() as (stream, _), ExitStack() as stack:
        if source.layers:  # Parquet is read out of order, which a packed stream is slow at.
            unpacked = stack.enter_context(tempfile.TemporaryFile())
            shutil.copyfileobj(stream, unpacked)
            stream = unpacked
        try:
            yield pq.ParquetFile(stream, buffer_size=1 << 20, pre_buffer=False, coerce_int96_timestamp_unit="us")
        except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
            raise RideHailError(
                f"{source} is a Parquet file that is cut short or damaged. Download it again, whole: "
                "Parquet cannot be shortened with head."
            ) from error


def frame_names(frame: pd.DataFrame) -> list[str]:
    """The names of a frame's columns, and then those of its index, which counts as columns if it is named."""
    return [str(name) for name in [*frame.columns, *_index_names(frame)]]


def frame_column(frame: pd.DataFrame, position: int) -> pa.Array:
    """The column at this position of `frame_names`."""
    level = position - frame.shape[1]
    values = frame.iloc[:, position] if level < 0 else frame.index.get_level_values(_index_names(frame)[level])
    try:
        array = pa.array(values, from_pandas=True)
    except (pa.ArrowException, OverflowError):  # The column holds objects of mixed types.
        array = pa.array(values.astype("string"), from_pandas=True)
    return array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array


def _index_names(frame: pd.DataFrame) -> list[str]:
    return [str(name) for name in frame.index.names if name is not None and name not in frame.columns]
