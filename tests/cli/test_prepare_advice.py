"""The advice in `prepare`'s messages works: each test types the flags that the message gives."""

import re
import shlex

import pytest
from typer.testing import CliRunner

from ridehail_cli.main import app
from ridehail_env import RideHailError, Scenario
from support.trip_files import HEADER, PLACES, ROUTE, ROW, TIME, square, write, write_zones

ENDS = ",".join(PLACES)
RIGHT = "2016-02-13 08:05 40.76,-73.99"
VALUE = r" ('[^']*'|\S*[^\s.,;)])"


def run(*flags):
    """What `prepare` says, and its requests' times and pickups if it succeeds."""
    try:
        result = CliRunner().invoke(app, ["prepare", "trips.csv", "--out", "city", *flags], catch_exceptions=False)
    except RideHailError as error:
        return str(error), None
    city = Scenario.load("city")
    days = [(date, *request) for date, day in city.days.items() for request in zip(day.epoch, day.pickup, strict=True)]
    return result.output, [f"{date} {city.clock(int(at))} {lat:.2f},{lon:.2f}" for date, at, (lat, lon) in days]


def follow(advice, *flags, names=()):
    """The requests after adding the `advice` flags as the message words them, with `names` in place of NAME or FILE."""
    message, before = run(*flags)
    names, more = iter(names), []
    for flag in advice.split():
        found = re.search(flag + ("" if flag in ("--swap-axes", "--no-spread", "--keep-same-zone") else VALUE), message)
        assert found, message
        more += [re.sub("NAME|FILE", lambda _: next(names), word) for word in shlex.split(found[0])]
    message, after = run(*flags, *more)
    assert after != before, message
    assert "guess" not in message
    return after


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("lines", "advice", "names", "right"),
    [
        ([f"time,{ENDS}", f"29250,{ROUTE}"], "--date-format --day", [], "2023-03-06 08:05 40.76,-73.99"),
        ([f"time,{ENDS}", f"30600.5,{ROUTE}"], "--date-format --day", [], "2023-03-06 08:30 40.76,-73.99"),
        ([f"time,{ENDS}", f"08:07:30,{ROUTE}"], "--day", [], "2023-03-06 08:05 40.76,-73.99"),
        ([f"on,time,{ENDS}", f"2016-02-13,8:07,{ROUTE}"], "--columns", ["on"], RIGHT),
        ([f"date,at,{ENDS}", f"2016-02-13,8:07,{ROUTE}"], "--columns", ["date", "at"], RIGHT),
        ([f"date,time,{ENDS}", f"2016-02-13,29250,{ROUTE}"], "--date-format", [], RIGHT),
        ([f"date,time,{ENDS}", f"2016-02-13,2024-05-17 08:07,{ROUTE}"], "--columns", [], RIGHT),
        ([f"date,{ENDS}", f"2016-02-13,{ROUTE}"], "--no-spread", [], "2016-02-13 00:00 40.76,-73.99"),
        ([f"timestamp,Hora de inicio,{ENDS}", f"2016-02-19 02:00,{ROW}"], "--columns", [], RIGHT),
        ([f"{HEADER},pickup_datetime", f"{ROW},2016-02-19 02:00"], "--columns", [], RIGHT),
        ([f"time,{ENDS}", f"1455368850,{ROUTE}"], "--timezone", [], RIGHT),
        ([f"time,{ENDS}", f"2016-02-13 13:07Z,{ROUTE}"], "--timezone", [], RIGHT),
        ([f"time,{ENDS}", f"01/02/2016 8:07,{ROUTE}"], "--date-format", [], "2016-02-01 08:05 40.76,-73.99"),
        ([f"time,{ENDS}", f"16/02/13 8:07:30,{ROUTE}"], "--date-format", [], RIGHT),
        ([f"when,{ENDS}", ROW], "--columns", ["when"], RIGHT),
        ([ROW], "--columns", ["1", "3", "2", "5", "4"], RIGHT),
        (["time,start_lon,start_lat,u,v", ROW], "--columns", ["v", "u"], RIGHT),
        ([HEADER, f"{TIME},40.758,-73.985,40.774,-73.872"], "--swap-axes", [], RIGHT),
        ([HEADER, f"{TIME},41.88,-87.63,41.98,-87.63"], "--swap-axes", [], "2016-02-13 08:05 41.88,-87.63"),
        ([HEADER, f"{TIME},22.54,114.05,22.57,114.12"], "--swap-axes", [], "2016-02-13 08:05 22.54,114.05"),
        (["time,route", f'{TIME},"[[41.1,-8.6],[41.2,-8.5]]"'], "--swap-axes", [], "2016-02-13 08:05 41.10,-8.60"),
        ([HEADER, f"{TIME},-73.985,40.758,-73.985,40.758"], "--keep-same-zone", [], RIGHT),
        (
            [HEADER, f"{TIME},179.9,-16.8,179.8,-16.8", f"{TIME},179.9,-16.8,-179.9,-16.8"],
            "--bbox",
            [],
            "2016-02-13 08:05 -16.80,179.90",
        ),
    ],
)
def test_following_the_message_gives_the_right_request(tmp_path, lines, advice, names, right):
    write(tmp_path, *lines)
    assert follow(advice, names=names) == [right]


def test_advice_on_columns_keeps_those_that_were_named(tmp_path):
    write(tmp_path, f"when,{ENDS},Trips Total", f"{ROW},3")
    assert follow("--columns", "--columns", "time=when") == [RIGHT] * 3


@pytest.mark.parametrize(("encoding", "name"), [("gbk", "上车时间"), ("cp949", "승차시간"), ("cp1251", "время")])
def test_the_encoding_that_shows_the_named_columns_is_given(tmp_path, encoding, name):
    (tmp_path / "trips.csv").write_text(f"{name},{ENDS}\n{ROW}\n", encoding)
    assert "--encoding" in run()[0]
    assert follow("--encoding", "--columns", f"time={name}") == [RIGHT]


def test_ids_ask_for_zones_and_zones_for_their_field(tmp_path):
    pytest.importorskip("pyogrio")
    write(tmp_path, "time,origin,destination", f"{TIME},1,2")
    write(tmp_path, "id,lat,lon", "1,40.758,-73.985", "2,40.774,-73.872", name="nodes.csv")
    assert follow("--zones", names=["nodes.csv"]) == [RIGHT]
    write_zones(
        tmp_path, [({"id": 1, "code": 2}, [square(-73.87, 40.77)]), ({"id": 2, "code": 1}, [square(-73.99, 40.758)])]
    )
    assert follow("--zone-field", "--zones", "zones.geojson", names=["code"]) == [RIGHT]


def test_a_speed_that_cannot_be_observed_can_be_given(tmp_path):
    write(tmp_path, HEADER, ROW)
    message, _ = run("--speed", "observed")
    assert run(*re.findall("--speed [0-9.]+", message)[0].split())[1] == [RIGHT]
