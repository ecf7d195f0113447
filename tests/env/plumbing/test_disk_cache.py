"""The cache is a shortcut of bounded size that never changes a result."""

import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from ridehail_env import RideHailError
from ridehail_env.plumbing.disk_cache import mapped, remembered, trim


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A cache with room for two entries."""
    monkeypatch.setenv("RIDEHAIL_CACHE", str(tmp_path))
    monkeypatch.setenv("RIDEHAIL_CACHE_MB", "0.025")
    return tmp_path


def is_made(number, size=10_000):
    made = []

    def make():
        made.append(number)
        return {"values": np.full(size, number, np.uint8)}

    assert remembered("cities", "test", [number], make)["values"].tolist() == [number] * size
    return bool(made)


def age(*paths):
    for path in paths:
        os.utime(path, (path.stat().st_mtime - 200_000,) * 2)


def test_the_least_recently_used_entry_goes_first_and_one_too_large_evicts_nothing(folder):
    made = []
    for number, size in [(1, 10_000), (2, 10_000), (1, 10_000), (3, 10_000), (4, 30_000), (1, 10_000), (2, 10_000)]:
        age(*folder.rglob("*.npz"))
        made.append(is_made(number, size))
        assert sum(file.stat().st_size for file in folder.rglob("*.npz")) <= 25_000
    assert made == [True, True, False, True, True, False, True]


def test_old_drafts_and_downloads_go_but_not_fresh_ones_nor_a_users_files(folder):
    gone = ["fitted/.draft-0123456789ab.npz", "tlc/yellow_tripdata_2016-02.parquet"]
    old, fresh = ["fitted/mine.npz", "tlc/notes.txt"], ["fitted/.draft-ba9876543210.npz", "tlc/taxi_zones.zip"]
    for name in gone + old + fresh:
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(bytes(30_000))
    age(*(folder / name for name in gone + old))
    trim()
    assert {file.relative_to(folder).as_posix() for file in folder.glob("*/*")} == {*old, *fresh}


@pytest.mark.parametrize("damage", [lambda _: b"", lambda old: old[:5000], lambda old: old.replace(b"\7\7", b"\7\6")])
def test_a_damaged_entry_is_made_again(folder, damage):
    is_made(7)
    (entry,) = folder.rglob("*.npz")
    entry.write_bytes(damage(entry.read_bytes()))
    assert is_made(7) and not is_made(7)


def test_a_folder_that_cannot_be_written_is_passed_over(folder):
    (folder / "cities").write_text("in the way")
    assert is_made(1) and is_made(1)


def test_users_that_evict_each_others_entries_all_get_the_right_arrays(folder):
    with ThreadPoolExecutor(6) as pool:
        assert sum(pool.map(is_made, [1, 2, 3, 4] * 30)) >= 4
    assert not list(folder.rglob(".draft*"))


def test_users_that_need_the_same_mapped_entry_at_once_make_it_once(folder):
    made = []

    def make():
        made.append(1)
        time.sleep(0.1)
        return {"values": np.arange(5)}

    with ThreadPoolExecutor(3) as pool:
        found = list(pool.map(lambda _: mapped("roads", "test", [], make)["values"].tolist(), range(3)))
    assert (found, len(made)) == ([[0, 1, 2, 3, 4]] * 3, 1)


@pytest.mark.parametrize("limit", ["2 GB", "-1", "nan"])
def test_a_limit_that_is_no_size_is_refused(folder, monkeypatch, limit):
    monkeypatch.setenv("RIDEHAIL_CACHE_MB", limit)
    with pytest.raises(RideHailError, match="megabytes"):
        is_made(1)


def test_a_second_process_gets_the_same_city_without_drawing_it_or_loading_heavy_libraries():
    from ridehail_env.synthetic.generate import _default_city

    _default_city.__wrapped__(False)
    code = """import sys, ridehail_env
del ridehail_env.synthetic.demand.Demand.draw
scenario = ridehail_env.make().unwrapped.scenario
print(scenario.first_fingerprint, *{"pandas", "pyarrow", "scipy.sparse", "scipy.spatial"} & set(sys.modules))"""
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert printed.split() == [_default_city(False).first_fingerprint]
