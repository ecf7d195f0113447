"""Folders, globs and archives, and the files that people pass by mistake."""

import bz2
import gzip
import lzma
import zipfile

import pytest

from support.trip_files import fingerprint, refusal, summary, trips, write


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return path


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
@pytest.mark.parametrize("data", [trips().to_csv().encode(), trips().to_parquet()], ids=["csv", "parquet"])
def test_packed_files_are_known_by_content_and_not_by_name(tmp_path, pack, data):
    (tmp_path / "trips.dat").write_bytes(pack(data))
    assert fingerprint(tmp_path / "trips.dat") == fingerprint(trips())


def test_a_zip_gives_its_trips_and_names_what_it_passes_over(tmp_path):
    inner = zipped(tmp_path / "inner.zip", {"b.parquet": trips()[30:].to_parquet()}).read_bytes()
    members = {
        "x/a.CSV": trips()[:30].to_csv(),
        "x/b.zip": inner,
        "submission.csv": "id,y\n1,2",
        "__MACOSX/._a.csv": "",
    }
    path = zipped(tmp_path / "all.zip", members)
    assert fingerprint(path) == fingerprint(trips())
    assert "submission.csv" in summary(path).warnings[0]


def test_a_folder_and_a_glob_mix_layouts_and_read_each_file_once(tmp_path):
    folder = tmp_path / "my trips [1]"
    (folder / "deep").mkdir(parents=True)
    trips()[:30].to_csv(folder / "a.csv")
    trips()[30:].rename(columns={"pickup_datetime": "Trip_Pickup_DateTime"}).to_parquet(folder / "deep" / "b.parquet")
    write(folder, "LocationID,Borough", "1,EWR", name="lookup.csv")
    write(folder, "# Notes", name="README.md")
    for source in (folder, [folder, folder / "a.csv"], [f"{tmp_path}/*/a.csv", f"{tmp_path}/**/*.parquet"]):
        assert fingerprint(source) == fingerprint(trips())


def test_a_failed_download_in_a_folder_is_not_passed_over(tmp_path):
    trips().to_csv(tmp_path / "a.csv")
    write(tmp_path, "<html><body>Sign in</body></html>", name="b.csv")
    assert "b.csv is an HTML page" in refusal(tmp_path)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "is empty"),
        (b"version https://git-lfs.github.com/spec/v1\noid sha256:0\n", "Git LFS pointer"),
        (b'<?xml version="1.0"?>\n<Error><Code>AccessDenied</Code></Error>', "Access Denied"),
        (b"\n<!DOCTYPE html><title>Oops</title>", "HTML page"),
        (b'<?xml version="1.0"?>\n<graphml><graph/></graphml>', "--roads"),
        (b'{"type": "FeatureCollection"}', "--zones"),
        (b'[{"pickup_datetime": 1}]', "JSON"),
        (trips().to_parquet()[:900], "Parquet file that is cut short"),
        (gzip.compress(trips(2000).to_csv().encode())[:-500], "cut short"),
        (b"PK\x03\x04 and no more", "cut short"),
        (bytes(range(256)) * 4, "neither text nor Parquet"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_of_something_else_is_called_what_it_is(tmp_path, data, cause):
    (tmp_path / "trips.csv").write_bytes(data)
    assert cause in refusal(tmp_path / "trips.csv")


def test_other_things_that_are_not_trips_are_refused(tmp_path):
    assert "holds no CSV or Parquet" in refusal(tmp_path)
    assert "no file at" in refusal(tmp_path / "*.csv")
    assert "the sheet as CSV" in refusal(zipped(tmp_path / "a.xlsx", {"[Content_Types].xml": ""}))
    assert "--zones" in refusal(zipped(tmp_path / "a.zip", {"zones.shp": ""}))
    assert "not int" in refusal(3)
    assert "No trips" in refusal([])


def test_in_a_folder_a_file_of_any_ending_is_read_or_named(tmp_path):
    for name, first in [("orders_20160212", 0), ("orders.dat", 20), ("_orders.csv", 40), ("orders.csv.bak", 0)]:
        trips()[first : first + 20].to_csv(tmp_path / name)
    for name, text in [("_SUCCESS", ""), ("more.json", '[{"a": 1}]'), ("weather.csv", "date,rain\n2016-02-12,0")]:
        write(tmp_path, text, name=name)
    found = summary(tmp_path)
    passed_over = [text.split()[2] for text in found.warnings if text.startswith("Passed over")]
    assert found.kept == 60
    assert passed_over == [str(tmp_path / name) for name in ("more.json", "orders.csv.bak", "weather.csv")]
