"""Text files as people save them, and as downloads leave them."""

import csv
from unittest import mock

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ridehail_env import RideHailError
from ridehail_env.plumbing.limits import MAX_LINE
from support.trip_files import HEADER, ROUTE, ROW, TIME, dropped, fingerprint, refusal, said, summary, trips, write

DATE_FORMATS = [
    "%Y-%m-%d %H:%M:%S",
    "%Y-%m-%dT%H:%M:%S.%f",
    "%Y/%m/%d %H:%M:%S",
    "%d/%m/%Y %H:%M:%S",
    "%d.%m.%Y, %H:%M:%S",
    "%m/%d/%Y %I:%M:%S %p",
    "%m/%d/%y %H:%M:%S",
    "%d-%b-%Y %H:%M:%S",
    "%a, %B %d, %Y %I:%M:%S %p",
    "%Y%m%d%H%M%S",
]


def in_blocks_of(size):
    return mock.patch("ridehail_env.trips.reading.delimited.BLOCK", size)


@given(
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", "|.", ",,"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    date_format=st.sampled_from(DATE_FORMATS),
    case=st.sampled_from([str.lower, str.upper, lambda name: name.replace("_", " ").title() + " "]),
    order=st.permutations(range(6)),
    note=st.sampled_from(["", "café", 'a "b", c; d', "two\nlines"]),
    title=st.sampled_from(["", "Trips, February\n\n", "sep=;\n", "```csv\n", "# a: 1\n# b: 2\n"]),
    blank=st.sampled_from(["", "\n", "   \n", "{0}{0}{0}{0}{0}\n"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    ended=st.booleans(),
    block=st.sampled_from([150, 1 << 20]),
)
def test_however_a_file_is_saved_it_gives_the_same_scenario(
    tmp_path_factory, encoding, marks, quoting, date_format, case, order, note, title, blank, line_end, ended, block
):
    clean = trips(12)
    frame = clean.assign(note=note).iloc[:, order].rename(columns=case)
    style = {"sep": marks[0], "decimal": marks[1], "quoting": quoting, "date_format": date_format, "index": False}
    text = title + frame[:5].to_csv(**style) + blank.format(marks[0]) + frame[5:].to_csv(header=False, **style)
    path = tmp_path_factory.mktemp("saved") / "trips.csv"
    path.write_bytes((text if ended else text.rstrip("\n")).replace("\n", line_end).encode(encoding))
    with in_blocks_of(block):
        assert dropped(path) == {}
        assert fingerprint(path) == fingerprint(clean)


@given(junk=st.lists(st.text(' ,;"\t\x00-.:0123456789eé', max_size=40), max_size=5), block=st.integers(60, 400))
def test_junk_lines_never_cost_a_sound_row(tmp_path_factory, junk, block):
    lines = [line for stray in junk for line in (stray, ROW)]
    with in_blocks_of(block):
        found = summary(write(tmp_path_factory.mktemp("junk"), HEADER, ROW, *lines))
    assert found.kept == len(junk) + 1
    assert found.kept + sum(found.dropped.values()) == found.rows <= len(lines) + 1


@given(changes=st.lists(st.tuples(st.integers(0, 400), st.binary(max_size=3)), min_size=1, max_size=6))
def test_damage_ends_in_a_full_account_or_a_message(tmp_path_factory, changes):
    data = bytearray(trips(6).to_csv(index=False, date_format="%d/%m/%Y %H:%M").encode())
    for place, damage in changes:
        data[place : place + 1] = damage
    path = tmp_path_factory.mktemp("damaged") / "trips.csv"
    path.write_bytes(data)
    try:
        found = summary(path, bbox=(-74.1, 40.6, -73.8, 40.8))
    except RideHailError as error:
        assert "trips.csv" in str(error)
    else:
        assert found.rows == found.kept + sum(found.dropped.values())


def test_trailing_empty_fields_shift_nothing(tmp_path):
    path = write(tmp_path, HEADER, "\r", f"{ROW},,\r", f"{ROW},,", ROW, f"{ROW},,,")
    assert fingerprint(path) == fingerprint(write(tmp_path, HEADER, *[ROW] * 4, name="clean.csv"))


@pytest.mark.parametrize("tail", ["", ","])
def test_a_row_with_a_field_too_many_or_too_few_is_dropped_with_a_warning(tmp_path, tail):
    shifted, short = ROW.replace(",", ",,", 1), ROW.replace("-73.985,", "")
    path = write(tmp_path, f"{HEADER},tip{tail}", *[f"{ROW},1{tail}"] * 3, f"{shifted},1", f"{short},1")
    assert dropped(path) == {"malformed": 2}
    assert "2 of 5 rows dropped as malformed" in " ".join(summary(path).warnings)


def test_a_last_column_may_have_no_name(tmp_path):
    assert dropped(write(tmp_path, f"{HEADER},", f"{ROW},0", f"{ROW},1")) == {}


def test_an_unclosed_quote_swallows_no_later_row(tmp_path):
    assert summary(write(tmp_path, f"{HEADER},note", f"{ROW},a", f'{ROW},"b', f"{ROW},c", f"{ROW},d")).kept == 4


@pytest.mark.parametrize("lost", [2, 5, 9, 10, 25, 55])
def test_a_row_cut_short_is_dropped_with_a_warning(tmp_path, lost):
    text = trips(200).to_csv(index=False, float_format="%.6f").rstrip("\n")
    path = write(tmp_path, text[:-lost], end="")
    assert dropped(path) == {"malformed": 1}
    assert "ends in the middle of a row" in summary(path).warnings[0]
    assert fingerprint(path) == fingerprint(trips(200)[:-1])


@pytest.mark.parametrize(
    "written", ["\u221273.985", "(73.985)", "73.985-", "-7.3985E+01", " -73.985 ", "-73.985°", "-\uff17\uff13.985"]
)
def test_numbers_are_read_as_people_write_them(tmp_path, written):
    path = write(tmp_path, HEADER, ROW.replace("-73.985", written))
    assert fingerprint(path) == fingerprint(write(tmp_path, HEADER, ROW, name="clean.csv"))


def test_a_coordinate_that_is_no_number_is_named_in_a_warning(tmp_path):
    path = write(tmp_path, HEADER, *[ROW] * 20, f"{TIME},about -73.985,40.758,-73.872,40.774")
    assert dropped(path) == {"no_location": 1}
    assert "'about -73.985'" in summary(path).warnings[0]


@pytest.mark.parametrize("before", [[], [HEADER, *[ROW] * 30]])
def test_a_line_above_the_limit_is_refused(tmp_path, before):
    assert f"{MAX_LINE:,} characters" in refusal(write(tmp_path, *before, "x" * (MAX_LINE + 1), ROW))


def test_a_long_line_within_the_limit_is_read(tmp_path):
    assert summary(write(tmp_path, f"{HEADER},trace", f"{ROW},{'x' * 500_000}")).kept == 1


def test_reading_flags_that_have_no_effect_are_named(tmp_path):
    flags = {"encoding": "gbk", "date_format": "day-first"}
    warned = said(trips(), **flags)
    assert "--encoding gbk is not used" in warned
    assert "--date-format day-first is not used" in warned
    assert "is not used" not in said(write(tmp_path, HEADER, f"13/02/2016 08:00,{ROUTE}"), **flags)
