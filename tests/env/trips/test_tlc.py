"""Downloads, from a server on this machine."""

import io
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer

import pandas as pd
import pytest
from typer.testing import CliRunner

from ridehail_cli.main import app
from ridehail_env import RideHailError, Scenario
from ridehail_env.plumbing.progress import reporting_to
from ridehail_env.trips import download_tlc
from support.trip_files import TIME, write_zones

MONTH, ZONES = "/trip-data/yellow_tripdata_2016-02.parquet", "/misc/taxi_zones.zip"
TRIPS = pd.DataFrame({"tpep_pickup_datetime": [TIME], "PULocationID": [1], "DOLocationID": [2]}).to_parquet()


class Mirror(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        status, body, length = self.server.replies.get(self.path, (404, b"", 0))
        self.send_response(status)
        if length is not None:
            self.send_header("Content-Length", str(length))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def mirror(tmp_path, monkeypatch):
    """Stands in for TLC in every test here, as the default address too."""
    shapes = io.BytesIO()
    with zipfile.ZipFile(shapes, "w") as archive:
        archive.write(write_zones(tmp_path), "taxi_zones/zones.geojson")
    with HTTPServer(("127.0.0.1", 0), Mirror) as server:
        server.asked, server.url = [], f"http://127.0.0.1:{server.server_port}"
        server.replies = {MONTH: (200, TRIPS, len(TRIPS)), ZONES: (200, shapes.getvalue(), None)}
        monkeypatch.setattr("ridehail_env.trips.tlc.TLC_URL", server.url)
        monkeypatch.delenv("RIDEHAIL_TLC_URL", raising=False)
        monkeypatch.setenv("RIDEHAIL_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "*")
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def test_a_month_is_downloaded_once_and_prepared(tmp_path, mirror):
    pytest.importorskip("pyogrio")
    for _ in range(2):
        arguments = ["prepare", "--tlc", "2016-02", "--tlc-url", mirror.url, "--out", str(tmp_path / "nyc")]
        assert CliRunner().invoke(app, arguments, catch_exceptions=False).exit_code == 0
    assert Scenario.load(tmp_path / "nyc").dates == ["2016-02-13"]
    assert mirror.asked == [MONTH, ZONES]


def test_a_download_reports_progress_and_has_no_name_until_it_is_whole(tmp_path, mirror):
    seen = []
    with reporting_to(lambda *news: seen.append((*news, list((tmp_path / "cache" / "tlc").iterdir())))):
        download_tlc("2016-02", mirror.url)
    assert seen[0] == ("Downloading yellow_tripdata_2016-02.parquet", len(TRIPS), len(TRIPS), [])


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        ((404, b"", 0), "answered 404.*Check the month"),
        ((403, b"<Error/>", 8), "answered 403.*Check the month"),
        ((503, b"", 0), "answered 503"),
        ((200, TRIPS[:500], len(TRIPS)), "cut short"),
        ((200, TRIPS[:500], None), "cut or damaged"),
        ((200, b"<html>Sign in</html>", 20), "HTML"),
        ((200, b"", 0), "cut or damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_failed_download_says_why_and_leaves_nothing(tmp_path, mirror, reply, cause):
    mirror.replies[MONTH] = reply
    with pytest.raises(RideHailError, match=cause):
        download_tlc("2016-02", mirror.url)
    assert not list((tmp_path / "cache" / "tlc").iterdir())


def test_a_damaged_file_in_the_cache_is_downloaded_again(mirror):
    download_tlc("2016-02", mirror.url)[0].write_bytes(TRIPS[:100])
    assert download_tlc("2016-02", mirror.url)[0].read_bytes() == TRIPS


def test_the_mirror_can_be_set_in_the_environment(mirror, monkeypatch):
    monkeypatch.setenv("RIDEHAIL_TLC_URL", f"{mirror.url}/copy/")
    with pytest.raises(RideHailError, match="404"):
        download_tlc("green:2023-02")
    assert mirror.asked == ["/copy/trip-data/green_tripdata_2023-02.parquet"]


@pytest.mark.parametrize("month", ["2016-13", "February", "2008-12", "blue:2016-02", "fhvhv:2016-02"])
def test_a_month_that_cannot_exist_is_refused_without_asking(mirror, month):
    with pytest.raises(RideHailError, match=r"month|service"):
        download_tlc(month, mirror.url)
    assert not mirror.asked
