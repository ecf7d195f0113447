"""An evaluation's tables as CSV or Parquet."""

import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv, parquet

from ridehail_agents.evaluation.metrics import plain
from ridehail_agents.evaluation.tables import RunTables
from ridehail_env import RideHailError
from ridehail_env.plumbing.errors import one_of
from ridehail_env.plumbing.files import PathLike, written_whole

TABLES = ("runs", "epochs", "zones", "trips", "stops", "requests")
SUFFIXES = (".csv", ".parquet")
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
NEGATIVE_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?")


def check_format(file: PathLike) -> None:
    """Refuse a name that says no format."""
    if Path(file).suffix.lower() not in SUFFIXES:
        raise RideHailError(f"The name {file} does not say which format to export. End it in {' or '.join(SUFFIXES)}.")


def export(results: RunTables, table: str, file: PathLike) -> None:
    """Write one of the `TABLES`. It goes run by run, so a large table is never held twice."""
    check_format(file)
    as_csv = Path(file).suffix.lower() == ".csv"
    parts = _parts(results, one_of("table", table, TABLES), as_csv)
    if (first := next(parts, None)) is None:
        raise RideHailError(f"No run has finished, so there are no {table} to export. See the results' failures.")
    schema = first.schema.with_metadata({"ridehail-env": json.dumps(results.description())})
    open_writer = csv.CSVWriter if as_csv else parquet.ParquetWriter
    with written_whole(file) as draft, open_writer(draft, schema) as writer:
        writer.write_table(first)
        for part in parts:
            writer.write_table(part)


def _parts(results: RunTables, table: str, as_csv: bool) -> Iterator[pa.Table]:
    def texts(keys: Mapping[Any, Any]) -> dict[str, str]:
        """The keys that hold a user's text, as they are written."""
        names = [name for name in ("agent", *results.swept) if isinstance(keys[name], str)]
        written = {name: _as_plain_text(keys[name]) if as_csv else keys[name] for name in names}
        return written | {"settings": json.dumps(keys["settings"], default=plain, ensure_ascii=False)}

    if table == "runs":
        rows = [row | texts(row) for row in results.runs.to_dict("records")]
        yield pa.Table.from_pandas(pd.DataFrame(rows), preserve_index=False)
        return
    for keys, columns in results.by_run(table):
        if not columns:
            raise RideHailError(f"The runs did not keep their {table}. Evaluate with {table}=True.")
        keys["seed"] = results.runs["seed"].dtype.type(keys["seed"])
        length = len(next(iter(columns.values())))
        keys |= texts(keys)
        part = {name: pa.repeat(value, length) for name, value in keys.items()}
        for name, column in results.explained(columns).items():
            part[name] = _texts(column, as_csv) if column.dtype.kind == "U" else pa.array(column, from_pandas=True)
        yield pa.table(part)


def _as_plain_text(text: str) -> str:
    """A user's text, in a form that a spreadsheet will not run."""
    return f"'{text}" if text.startswith(FORMULA_STARTS) and not NEGATIVE_NUMBER.fullmatch(text) else text


def _texts(column: np.ndarray, as_csv: bool) -> pa.Array:
    """A column of text, in which an empty one is missing."""
    distinct, which = np.unique(column, return_inverse=True)
    texts = [_as_plain_text(text) if as_csv else text for text in distinct.tolist()]
    return pa.array([text or None for text in texts], pa.string()).take(which)
