"""The manual's `python` and `sh` blocks run, and its links lead somewhere. `console` blocks are not run."""

import os
import re
import shlex
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ridehail_env
from ridehail_cli.main import main

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)(?: title=(\S+))?\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def runnable(page):
    return [block for block in BLOCK.findall(page.read_text(encoding="utf-8")) if block[0] in ("python", "sh")]


@pytest.fixture(scope="module")
def readers_folder(tmp_path_factory):
    """A user's `trips.csv`, and `nyc/` prepared from it."""
    folder, days = tmp_path_factory.mktemp("reader"), []
    for date, day in ridehail_env.synthetic_city(days=8, scale=0.012).days.items():
        seconds = day.epoch * 300 + np.arange(len(day)) % 300
        trips = pd.DataFrame({"tpep_pickup_datetime": pd.Timestamp(date) + pd.to_timedelta(seconds, unit="s")})
        trips[["pickup_latitude", "pickup_longitude"]] = day.pickup
        trips[["dropoff_latitude", "dropoff_longitude"]] = day.dropoff
        days.append(trips)
    pd.concat(days).to_csv(folder / "trips.csv", index=False)
    ridehail_env.prepare(folder / "trips.csv", name="nyc").save(folder / "nyc")
    return folder


@pytest.mark.parametrize("page", [page for page in PAGES if runnable(page)], ids=lambda page: page.name)
def test_a_pages_blocks_run_in_order(page, readers_folder, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(readers_folder, tmp_path / "reader"))
    monkeypatch.syspath_prepend(os.getcwd())
    names = {"__name__": "manual"}
    for language, file, code in runnable(page):
        if file:
            Path(file).write_text(code)
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
            continue
        for line in code.replace("\\\n", "").splitlines():
            monkeypatch.setattr(sys, "argv", shlex.split(line, comments=True))
            assert sys.argv[0] == "ridehail-env", f"{line}: put other commands in a console block"
            with pytest.raises(SystemExit) as stop:
                main()
            assert stop.value.code == 0, line


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", BLOCK.sub("", page.read_text(encoding="utf-8"))):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", text).lower().replace(" ", "-") for text in headings], link
