"""Tables that are read whole, such as starting places or the points of zones.

A `Schema` says which columns a kind of table has. `read_table` finds them in a CSV file, a Parquet file, a workbook
or a data frame, packed or not, with the same tools that read trips.
"""

import csv
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import chain, islice

import numpy as np
import pandas as pd
import pyarrow as pa

from ridehail_env.plumbing.arrays import FloatArray
from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.plumbing.files import PathLike
from ridehail_env.plumbing.inputs import Source, existing_file, is_workbook, refuse_mistakes, unpack
from ridehail_env.plumbing.limits import MAX_LINE
from ridehail_env.trips.reading.arrow import frame_column, frame_names, is_parquet, opened_parquet
from ridehail_env.trips.reading.numeric import measures, numbers
from ridehail_env.trips.reading.text import MOST_TITLE_LINES, SEPARATORS, decoded, encoding_of, fields, lines_of
from ridehail_env.trips.reading.vocabulary import plain_name
from ridehail_env.trips.reading.workbook import sheets

MOST_ROWS = 5_000_000
PADDING = " \t\x00\x1a\xa0\u200b\ufeff"
NO_VALUE = {"nan", "na", "n/a", "#n/a", "<na>", "nat", "null", "none", "-", r"\n"}
RULE = re.compile(r"[\s:+|]*[-=`]{3,}[-=\s:+|]*")  # A line that is drawn across a pasted table.
TOTAL = re.compile(r"(?i)\W*((grand |sub)?totals?|totale|sum|summe|gesamt\w*|average|mean|count|合计|合計)\b")
AVERAGE = re.compile(r"(?i)\W*(average|mean)\W*$")
ROW_LABEL = re.compile(
    r"|\d+|unnamed\d*|index(level\d+)?|name|label|(vehicle|veh|car|driver|node|charger|station)?(id|no|nr|number)?"
)


@dataclass(frozen=True, kw_only=True)
class Schema:
    """A kind of table.

    Attributes:
        holds: what its rows are, like "starting places".
        roles: for each role, patterns of its column's `plain_name`, the best first.
        required: the table must have all the roles of one of these groups. The first such group is read.
        mend: a sentence that says what to give, for the end of an error.
        without_header: the roles, in order, of a table that has just these columns and no header.
        skip_long_rows: whether a row with too many fields is left out with a note, and not refused.
    """

    holds: str
    roles: Mapping[str, Sequence[str]]
    required: Sequence[Sequence[str]]
    mend: str
    without_header: Sequence[str] = ()
    skip_long_rows: bool = False


@dataclass(frozen=True)
class SmallTable:
    """A table's columns, and the position of each role that was found."""

    name: str
    schema: Schema
    names: Sequence[str]
    columns: Sequence[pa.Array]
    positions: Mapping[str, int]
    notes: Sequence[str] = ()  # what was left out, for the caller to pass on

    def __len__(self) -> int:
        return len(self.columns[0])

    def has(self, *roles: str) -> bool:
        """Whether all of these roles have a column."""
        return all(role in self.positions for role in roles)

    def column(self, role: str) -> pa.Array:
        """A role's values, as they are written."""
        return self.columns[self.positions[role]]

    def column_name(self, role: str) -> str:
        """The name of a role's column."""
        return self.names[self.positions[role]]

    def texts(self, role: str) -> list[str]:
        """A role's values as text, which is empty where a cell is empty or says so."""
        texts = ["" if value is None else str(value).strip() for value in self.column(role).to_pylist()]
        return ["" if text.lower() in NO_VALUE else text for text in texts]

    def optional_numbers(
        self, role: str, least: float, most: float, *, whole: bool = False, unit: str = ""
    ) -> FloatArray:
        """As `numbers`, with NaN for an empty cell. A value may end in what fits the pattern `unit`."""
        texts = self.texts(role)
        values = measures(pa.array([re.sub(f"(?i){unit}$", "", text) or None for text in texts], pa.string()))
        sound = (values >= least) & (values <= most) & ((values == np.rint(values)) | (not whole))
        if (wrong := ~sound & (np.array(texts) != "")).any():
            wanted = f"a {'whole ' if whole else ''}number from {least:g} to {most:g}"
            raise self.wrong_value(int(wrong.argmax()), role, wanted, "Mend it, or leave it empty for the default.")
        return values

    def numbers(self, role: str, least: float = -np.inf, most: float = np.inf) -> FloatArray:
        """A role's values. The first row that has no number in this range is refused."""
        values = numbers(self.column(role))
        wrong = ~(np.isfinite(values) & (values >= least) & (values <= most))
        if wrong.any():
            row = int(wrong.argmax())
            wanted = f"from {least:g} to {most:g}" if np.isfinite(values[row]) else "a number"
            raise self.wrong_value(row, role, wanted)
        return values

    def wrong_value(self, row: int, role: str, wanted: str, mend: str | None = None) -> RideHailError:
        """The error for a value that is not what is `wanted`. The message counts rows from 1, below the header."""
        name = self.column_name(role)
        value = _written(self.column(role)[row])
        fault = f"has {value!r:.60} in the column {name!r}, which is not {wanted}" if value else f"has no {name!r}"
        return RideHailError(f"Row {row + 1} of {self.name} {fault}. {mend or self.schema.mend}")

    @property
    def others(self) -> dict[str, pa.Array]:
        """The columns that have no role, by name. Of two with one name, it has the first."""
        found: dict[str, pa.Array] = {}
        for position, name in enumerate(self.names):
            if position not in self.positions.values():
                found.setdefault(name, self.columns[position])
        return found

    @property
    def unused(self) -> list[str]:
        """The names of the columns that have no role, except those that only number or name the rows."""
        return [name for name in self.others if not ROW_LABEL.fullmatch(plain_name(name))]


class NoSuchColumnsError(RideHailError):
    """A sheet or a file of something else. The next one in its workbook or archive is tried."""


def read_table(
    given: PathLike | Source | pd.DataFrame,
    schema: Schema,
    *,
    encoding: str | None = None,
    frame_name: str = "the DataFrame",
) -> SmallTable:
    """The table in a file or a data frame. Of a workbook or an archive, it is the first with the right columns."""
    if isinstance(given, str | os.PathLike | Source):
        table = _from_file(given, schema, encoding)
    else:
        names = frame_names(given)
        positions = _positions(frame_name, names, schema)
        columns = [frame_column(given, position) for position in range(len(names))]
        table = SmallTable(frame_name, schema, names, columns, positions)
    _check_repeated_names(table)
    table = _without_footer(table)
    if not len(table):
        raise RideHailError(f"{table.name} has a header but no {schema.holds}. Add a row for each.")
    return table


def _from_file(path: PathLike | Source, schema: Schema, encoding: str | None) -> SmallTable:
    file = path if isinstance(path, Source) else Source(existing_file(path, f"a table of {schema.holds}"))
    parts: list[Source] = []
    for source in unpack(file, schema.holds):
        refuse_mistakes(source, source.head(), schema.holds)
        parts += sheets(source) if is_workbook(source) else [source]
    tables = []
    errors = []
    for part in parts:
        try:
            tables.append(_from_parquet(part, schema) if is_parquet(part) else _from_text(part, schema, encoding))
        except NoSuchColumnsError as error:
            errors.append(error)
    if not tables:
        others = f" The other {len(parts) - 1} sheets or files of {path} lack them too." if len(parts) > 1 else ""
        raise NoSuchColumnsError(f"{errors[0]}{others}")
    first, *rest = [table for table in tables if len(table)] or tables
    notes = [f"{other.name} is not read: the {schema.holds} are taken from {first.name}." for other in rest]
    return replace(first, notes=[*first.notes, *notes])


def _from_parquet(source: Source, schema: Schema) -> SmallTable:
    with opened_parquet(source) as file:
        names = file.schema_arrow.names
        positions = _positions(str(source), names, schema)
        _check_size(source, file.metadata.num_rows)
        columns = [column.combine_chunks() for column in file.read(use_threads=False).columns]
    return SmallTable(str(source), schema, names, columns, positions)


def _from_text(source: Source, schema: Schema, encoding: str | None) -> SmallTable:
    try:
        with source.open() as (stream, _), decoded(stream, encoding_of(source, encoding)) as text, _long_fields():
            lines = lines_of(text, source)
            top = list(islice(lines, MOST_TITLE_LINES))
            first_row, separator, names = _find_header(str(source), top, schema)
            positions = _positions(str(source), names, schema)
            rows = list(islice(_rows(chain(top[first_row:], lines), separator, names), MOST_ROWS + 1))
    except (csv.Error, UnicodeError) as error:
        raise RideHailError(
            f"{source} cannot be read as a table ({error}). Check its encoding, and that every quote is closed."
        ) from error
    _check_size(source, len(rows))

    width = len(names)
    notes = []
    too_long = [number for number, row in enumerate(rows) if any(row[width:])]
    if too_long:
        row = rows[too_long[0]]
        fault = f"Row {too_long[0] + 1} of {source} has {len(row)} fields, not {width}: {separator.join(row)!r:.80}."
        if not schema.skip_long_rows:
            raise RideHailError(f"{fault} Put quotes around a value that holds {separator!r}.")
        notes.append(f"{fault} Such rows are left out: {len(too_long):,} in all.")
    rows = [row + [""] * (width - len(row)) for row in rows if not any(row[width:])]
    columns = [pa.array([row[position] or None for row in rows], pa.string()) for position in range(width)]
    return SmallTable(str(source), schema, names, columns, positions, notes)


@contextmanager
def _long_fields() -> Iterator[None]:
    """Lift the `csv` module's limit on a field, which an outline in WKT would pass."""
    limit = csv.field_size_limit(MAX_LINE)
    try:
        yield
    finally:
        csv.field_size_limit(limit)


def _rows(lines: Iterable[str], separator: str, names: list[str]) -> Iterator[list[str]]:
    """The fields of each row. Blank lines, drawn lines and repeats of the header are no rows."""
    for raw in csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True):
        row = [value.strip().strip(PADDING) for value in raw]
        if any(row) and row != names and not RULE.fullmatch("".join(row)):
            swallowed_rows = raw[-1].endswith("\n") and separator in raw[-1].partition("\n")[2]
            if swallowed_rows:
                raise csv.Error(f"a quote is never closed, at {raw[-1][:30]!r}")
            yield row


def _find_header(name: str, top: list[str], schema: Schema) -> tuple[int, str, list[str]]:
    """The number of the line at which the rows begin, the separator, and the columns' names.

    A title may name the columns too, so the header is the last line to do so before the first row of values.
    """
    header: tuple[int, str, list[str]] | None = None
    for number, line in enumerate(top):
        if header and _holds_values(line, separator=header[1]):
            break
        for separator in SEPARATORS + " ":
            names = [value.strip(PADDING) for value in fields(line, separator)]
            if len(names) > 1 and _required_group(names, schema):
                header = number + 1, separator, names
                break
    return header or _without_header(name, top, schema)


def _holds_values(line: str, separator: str) -> bool:
    """Whether a line has several fields, of which one is a number or ends in numbers in brackets, as WKT does."""
    values = fields(line, separator)
    return len(values) > 1 and any(re.search(r"^\W*\d[\d\W]*$|\d\s*[)\]]+$", value) for value in values)


def _without_header(name: str, top: list[str], schema: Schema) -> tuple[int, str, list[str]]:
    """As `_find_header`, where no line names the columns. Only a table of just the required numbers will do."""
    if not "".join(top).strip(PADDING):
        raise NoSuchColumnsError(f"{name} is empty. {schema.mend}")
    splits = [_split(line) for line in top]
    widest = max(sum(map(bool, values)) for _, values in splits)
    number = next(number for number, (_, values) in enumerate(splits) if sum(map(bool, values)) >= min(widest, 2))
    separator, values = splits[number]
    numeric = np.isfinite(numbers(pa.array(values, pa.string())))
    if _are_counted(values, schema):
        return number + 1, separator, values
    if numeric.all() and len(values) == len(schema.without_header):
        return number, separator, list(schema.without_header)
    if numeric.sum() >= 2:
        raise NoSuchColumnsError(
            f"{name} has no header: it begins with the values {top[number]!r:.80}. "
            f"Add a first line that names its columns. {schema.mend}"
        )
    raise _wrong_columns(name, values, schema)


def _split(line: str) -> tuple[str, list[str]]:
    """The first separator that parts a line, and its fields. Spaces part only a line of numbers."""
    separators = SEPARATORS + " " if re.fullmatch(r"[-+.\deE ]+", line) else SEPARATORS
    for separator in separators:
        if len(values := fields(line.strip(" "), separator)) > 1:
            return separator, [value.strip(PADDING) for value in values]
    return ",", [line.strip(PADDING)]


def _are_counted(names: Sequence[str], schema: Schema) -> bool:
    """Whether the names are 0, 1 and so on, which is what pandas calls columns that have none."""
    counted = [str(number) for number in range(len(schema.without_header))]
    return bool(counted) and [name for name in names if name] == counted


def _matches(names: Sequence[str], patterns: Sequence[str]) -> list[int]:
    """The positions of the names that fit the best pattern that any of them fits."""
    for pattern in patterns:
        if found := [position for position, name in enumerate(names) if re.fullmatch(pattern, plain_name(name))]:
            return found
    return []


def _required_group(names: Sequence[str], schema: Schema) -> Sequence[str]:
    """The first group of required roles that all have a column, or none."""
    for group in schema.required:
        if all(_matches(names, schema.roles[role]) for role in group):
            return group
    return ()


def _positions(name: str, names: Sequence[str], schema: Schema) -> dict[str, int]:
    """The position of each role's column. Two columns that fit a role equally well are refused."""
    if _are_counted(names, schema):
        return {role: names.index(str(number)) for number, role in enumerate(schema.without_header)}
    group = _required_group(names, schema)
    if not group:
        raise _wrong_columns(name, names, schema)
    optional = [role for role in schema.roles if not any(role in each for each in schema.required)]
    positions = {}
    for role in [*group, *optional]:
        found = _matches(names, schema.roles[role])
        if len(rivals := sorted({names[position] for position in found})) > 1:
            mend = schema.mend if role in group else f"Keep one of them, or name the right one {role}."
            raise NoSuchColumnsError(f"In {name}, any of {rivals!r:.100} may be the {role}. {mend}")
        if found:
            positions[role] = found[0]
    return positions


def _wrong_columns(name: str, names: Sequence[str], schema: Schema) -> RideHailError:
    wanted = " and ".join(schema.required[0])
    return NoSuchColumnsError(f"{name} has the columns {list(names)!r:.200}, not {wanted}. {schema.mend}")


def _check_size(source: Source, rows: int) -> None:
    if rows > MOST_ROWS:
        raise RideHailError(f"{source} has more than {MOST_ROWS:,} rows, the limit. Give a shorter table.")


def _check_repeated_names(table: SmallTable) -> None:
    for position in table.positions.values():
        name = table.names[position]
        twins = [column for other, column in zip(table.names, table.columns, strict=True) if other == name]
        if not all(twin.equals(twins[0]) for twin in twins[1:]):
            raise RideHailError(f"{table.name} has more than one column {name!r}, and they differ. Keep only one.")


def _without_footer(table: SmallTable) -> SmallTable:
    """The table without the totals and remarks that a spreadsheet or a report has below its rows."""
    while len(table) > 1:
        last = [text for column in table.columns if (text := _written(column[-1]))]
        if not _ends_in_footer(table, last):
            break
        note = f"The row {' '.join(last)!r:.80} at the end of {table.name} is left out, as a total or a remark."
        table = replace(table, columns=[column[:-1] for column in table.columns], notes=[*table.notes, note])
    return table


def _ends_in_footer(table: SmallTable, last: list[str]) -> bool:
    """Whether the last row, whose filled cells are `last`, is a total or a remark.

    Its label alone does not settle that: a depot may well be called Total.
    """
    required = [role for role in table.positions if any(role in group for group in table.schema.required)]
    values = np.array([numbers(table.column(role)) for role in required])  # (roles, rows)
    written = [_written(table.column(role)[-1]) for role in required]
    labelled = any(TOTAL.match(text) for text in last)
    if not all(re.search(r"\d", text) for text in written):
        is_remark = len(last) == 1 and " " in last[0]
        return labelled or is_remark
    if any(AVERAGE.match(text) for text in last):
        return True
    rounding = 1e-3 if len(table) > 2 else 0  # The sum of a single row is too like its neighbours to allow for any.
    is_sum = np.allclose(values[:, -1], np.nansum(values[:, :-1], axis=1), rtol=rounding, atol=0)
    # Without a label, a sum must be unlike the other rows, or the node (1, 1) after (0, 1) and (1, 0) would be one.
    stands_out = len(table) > 2 and (np.abs(values[:, -1]) / 1.5 > np.nan_to_num(np.abs(values[:, :-1])).max(axis=1))
    return is_sum and (labelled or bool(np.any(stands_out)))


def _written(value: pa.Scalar) -> str:
    return "" if value.as_py() is None else str(value.as_py()).strip()
