"""CSV and its kin, a block of lines at a time.

Arrow parses a block whose rows are all alike. Any other block is first tidied line by line, so that an odd row is
either read with every field in its place or counted as malformed.
"""

import csv
import io
from collections import Counter
from collections.abc import Iterator
from typing import IO

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ridehail_env.plumbing.inputs import Source
from ridehail_env.plumbing.limits import MAX_LINE
from ridehail_env.trips.options import POINTS, ROUTE, ZONE_IDS, Options
from ridehail_env.trips.reading.header import read_header
from ridehail_env.trips.reading.text import decoded, fields, line_too_long
from ridehail_env.trips.summary import Tally, shown

BLOCK = 1 << 22  # characters
MOST_ROW_LINES = 50  # A row may span this many lines, since a quoted field may hold line ends.
PADDING = ' \t"\x00\x1a\xa0'


class TextTable:
    """A delimited text file."""

    def __init__(self, source: Source, options: Options) -> None:
        self._source = source
        self._header = read_header(source, options)
        self._separator = self._header.separator
        self.name = str(source)
        self.layout = self._header.layout
        self._least = self._header.width  # the fields that a row must have
        self.encoding = self._header.encoding

    def batches(self, tally: Tally) -> Iterator[tuple[dict[str, pa.Array], float]]:
        """The text of each role's column, and the share of the file read so far."""
        with self._source.open() as (stream, done), decoded(stream, self._header.encoding) as text:
            for _ in range(self._header.lines):
                text.readline()
            for block in self._blocks(text, tally):
                table = self._parse(block, self._usual_width(block), strict=True)
                if table is None:
                    table = self._parse(*self._tidied(block, tally), strict=False)
                if table is not None:
                    positions = self.layout.positions.items()
                    yield {role: table[str(place)].combine_chunks() for role, place in positions}, done()

    def _blocks(self, text: IO[str], tally: Tally) -> Iterator[str]:
        """Runs of whole lines."""
        block = ""
        rest = ""
        while more := text.read(BLOCK):
            pending = rest + more
            self._check_lengths(pending)
            if end := _end_of_rows(pending):
                block = pending[:end]
                yield block
            rest = pending[end:]
        whole, _, last = rest.rpartition("\n")
        if self._is_blank(last) or whole.count('"') % 2 or not self._is_cut(last, block, tally):
            yield rest + "\n"
            return
        yield whole + "\n"
        tally.warnings[f"cut {self.name}"] = (
            f"{self.name} ends in the middle of a row. If the download was cut short, fetch it again."
        )
        self._count_malformed(tally, f"The last row of {self.name} is cut short: {shown(last)}.")

    def _check_lengths(self, text: str) -> None:
        start = 0
        while len(text) - start > MAX_LINE:
            start = text.rfind("\n", start, start + MAX_LINE + 1) + 1
            if not start:
                raise line_too_long(self._source)

    def _is_cut(self, line: str, before: str, tally: Tally) -> bool:
        """Whether a last line with no line end is cut: it lacks fields, or ends in a value shorter than any other."""
        row = fields(line, self._separator)
        if len(row) < self._least:
            return True
        last = len(row) - 1
        roles = {role for role, place in self.layout.positions.items() if place == last}
        roles -= {"fare", "maybe_count", "party"}
        if not roles or line.count('"') % 2:
            return bool(roles)
        if roles & {*POINTS, *ROUTE} and any(bracket in row[last] for bracket in "[({"):
            return not row[last].rstrip().endswith(("]", ")", "}"))
        if roles & {"count", "duration", *ROUTE}:  # Their lengths vary, so a short one proves nothing.
            return False
        earlier = (fields(other, self._separator) for other in before.rsplit("\n", 200)[-200:])
        lengths = [len(other[last]) for other in earlier if len(other) > last and other[last].strip("0.,-" + PADDING)]
        if not lengths or row[last] in ("0", "0.0") or line.endswith('"'):
            return False
        if not roles & set(ZONE_IDS):
            allowance = 1 if len(lengths) < 50 else 0  # Among few values, one may be short by chance.
            return len(row[last]) < min(lengths) - allowance
        if len(row[last]) < max(lengths):
            tally.warnings[f"cut {self.name}"] = (
                f"{self.name} ends in the zone id {shown(row[last])} with no line end. The row is read as it stands; "
                "if the download was cut short, fetch it again."
            )
        return False

    def _is_blank(self, line: str) -> bool:
        return not line.strip(PADDING + self._separator + "`")  # Backticks fence a table that was pasted.

    def _usual_width(self, block: str) -> int:
        widths = Counter(len(fields(line, self._separator)) for line in block[:20_000].split("\n")[:20])
        return max((width for width in widths if width >= self._least), key=widths.__getitem__, default=self._least)

    def _parse(self, block: str, width: int, strict: bool) -> pa.Table | None:
        """The block's needed columns, or None if it is empty or, when `strict`, if any row is out of the ordinary."""
        needed = sorted({str(place) for place in self.layout.positions.values()})
        extra = [str(place) for place in range(self._least, width)] if strict else []
        data = block.encode()
        if data.isspace():
            return None
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(data),
                pyarrow.csv.ReadOptions(
                    column_names=[str(place) for place in range(width)], block_size=len(data) + 1, use_threads=False
                ),
                pyarrow.csv.ParseOptions(delimiter=self._separator),
                pyarrow.csv.ConvertOptions(
                    include_columns=needed + extra,
                    column_types=dict.fromkeys(needed + extra, pa.string()),
                    strings_can_be_null=True,
                ),
            )
        except pa.ArrowInvalid:
            if strict:
                return None
            raise
        if not strict:
            return table
        # An open quote swallows the following lines, and a value beyond the header's width means shifted columns.
        swallowed = b'"' in data and (len(table) != data.count(b"\n") or data.count(b'"') % 2)
        shifted = any(table[name].null_count < len(table) for name in extra)
        times = table[str(self.layout.positions["time"])]
        maybe_blank = times.null_count or pc.any(pc.utf8_is_space(times)).as_py()
        return None if swallowed or shifted or maybe_blank else table

    def _tidied(self, block: str, tally: Tally) -> tuple[str, int]:
        """The block with one sound row on each line, and the number of fields that each has."""
        separator = self._separator
        least = self._least
        width = self._usual_width(block)
        padding = separator * (width - least)
        lines = block.split("\n")
        tidy = io.StringIO()
        writer = csv.writer(tidy, delimiter=separator, lineterminator="\n")
        following = 0
        for number, line in enumerate(lines):
            if number < following or self._is_blank(line):
                continue
            if line.count(separator) == width - 1 and line.endswith(padding) and '"' not in line:
                tidy.write(line + "\n")
                continue
            row = fields(line, separator)
            if line.count('"') % 2 and (joined := self._joined(lines[number : number + MOST_ROW_LINES])):
                row = joined[0]
                following = number + joined[1]
            if self._fits(row):
                writer.writerow(row[:least] + [""] * (width - least))
            else:
                example = f"A row of {self.name} should have {least} fields, not {len(row)}: {shown(line)}."
                self._count_malformed(tally, example)
        return tidy.getvalue() + "\n", width

    def _joined(self, lines: list[str]) -> tuple[list[str], int] | None:
        """The row that begins on the first line and has a line end in a quoted field, and how many lines it takes."""
        count = next((number + 1 for number, line in enumerate(lines) if number and line.count('"') % 2), 0)
        try:
            (row,) = csv.reader(lines[:count], delimiter=self._separator, skipinitialspace=True, strict=True)
        except (csv.Error, ValueError):
            return None
        return (row, count) if self._fits(row) else None

    def _fits(self, row: list[str]) -> bool:
        return len(row) >= self._least and not "".join(row[self._least :]).strip(PADDING)

    def _count_malformed(self, tally: Tally, example: str) -> None:
        tally.rows += 1
        tally.dropped["malformed"] += 1
        tally.examples.setdefault("malformed", example)


def _end_of_rows(text: str) -> int:
    """Where the whole rows of a text end: after its last line end that is outside quotes.

    If none of the last lines ends outside quotes, a quote is stray, and the very last line end is taken.
    """
    end = last = text.rfind("\n") + 1
    quotes = text.count('"', 0, end) if '"' in text else 0
    for _ in range(MOST_ROW_LINES):
        if quotes % 2 == 0:
            return end
        start = text.rfind("\n", 0, end - 1) + 1
        quotes = quotes - text.count('"', start, end)
        end = start
    return last
